"""The views, in the order in which the result lists them."""

from nysmmd_cli.stats.scan.view import View
from nysmmd_cli.stats.scan.views.joint.all_columns import AllColumns
from nysmmd_cli.stats.scan.views.joint.all_shifts import AllShifts
from nysmmd_cli.stats.scan.views.joint.component_tail import ComponentTail
from nysmmd_cli.stats.scan.views.joint.components import Components
from nysmmd_cli.stats.scan.views.joint.covariance import Covariance
from nysmmd_cli.stats.scan.views.joint.kernel import Kernel
from nysmmd_cli.stats.scan.views.joint.mean import Mean
from nysmmd_cli.stats.scan.views.joint.radius import Radius
from nysmmd_cli.stats.scan.views.joint.radius_tail import RadiusTail
from nysmmd_cli.stats.scan.views.pairs.box import Box
from nysmmd_cli.stats.scan.views.pairs.pair import Pair
from nysmmd_cli.stats.scan.views.pairs.patch import Patch
from nysmmd_cli.stats.scan.views.pairs.relation import RelationShape
from nysmmd_cli.stats.scan.views.pairs.relation_tail import RelationTail
from nysmmd_cli.stats.scan.views.single.cluster import Cluster
from nysmmd_cli.stats.scan.views.single.column import Column
from nysmmd_cli.stats.scan.views.single.shift import Shift
from nysmmd_cli.stats.scan.views.single.tail import Tail
from nysmmd_cli.stats.scan.views.single.window import Window

VIEWS: tuple[type[View], ...] = (
    Column,
    AllColumns,
    Shift,
    AllShifts,
    Window,
    Tail,
    Cluster,
    Box,
    Patch,
    RelationShape,
    RelationTail,
    Mean,
    Components,
    ComponentTail,
    Radius,
    RadiusTail,
    Covariance,
    Pair,
    Kernel,
)
