from dataclasses import asdict

from nysmmd_cli.config.settings import Settings

RELEASED_ORDER = """
    delimiter decimal header skip_rows encoding transpose
    columns exclude define define_x define_y where where_x where_y split_by missing na
    alpha permutations ties permute method kernel adaptive scan
    weight weight_x weight_y file_weight systematics yields
    landmarks sampler pool bandwidth scale scale_from seed
"""


def test_the_sections_are_stored_and_printed_flat_and_in_the_released_order():
    released = RELEASED_ORDER.split()
    assert [name for name in asdict(Settings()) if name in released] == released
