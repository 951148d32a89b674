"""The page of --html."""

import html
import os
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from nysmmd_cli import monitor, two_sample_test
from nysmmd_cli.cli.monitor import monitor as command
from nysmmd_cli.errors import OutputError
from nysmmd_cli.report.html import monitor as monitor_page
from nysmmd_cli.report.html import run_charts
from tests.support import refusal, write_parquet

HOSTILE = '"><img src=x><script>a()</script>{{7*7}}'
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


def runs(rng, count, rows=400):
    size = count * rows
    return {
        "run": np.repeat(np.arange(count), rows),
        HOSTILE: rng.normal(size=size),
        "b": rng.normal(size=size),
        "hits": rng.poisson(2, size),
    }


@pytest.fixture
def samples(here, rng):
    new = {name: values[:-390] for name, values in runs(rng, 4).items()}
    new[HOSTILE] += new["run"] == 1
    new["b"] = np.where(new["run"] == 2, new[HOSTILE], new["b"])
    return write_parquet("good.parquet", runs(rng, 10)), write_parquet("new.parquet", new)


def test_the_page_tells_the_result_with_flagged_runs_first(samples):
    result = monitor(*samples, "<b>.csv", run_by="run", html=Path("page.html"))
    page = Path("page.html").read_text()
    assert "<h1>✖ 2 of 3 runs flagged · 1 unreadable · 1 too small</h1>" in page
    assert re.findall(r'<td class="(flagged|good)">', page) == ["flagged", "flagged", "good"]
    assert '<th>&lt;b&gt;.csv<td class="status">⚠ unreadable' in page
    assert '<th>3<td class="status">⚠ too small' in page
    captions = list(map(html.unescape, re.findall("<figcaption>(.*?)</figcaption>", page)))
    assert all(run.findings[0].description in captions for run in result.samples[1:3])
    assert not re.search(r"\bnan\b|\binf\b", page)


def test_the_heights_are_the_shares_of_the_rows(here, rng, monkeypatch):
    good, new = rng.integers(0, 4, 3000), rng.integers(0, 3, 500)
    drawn, overlay = [], run_charts.overlay
    monkeypatch.setattr(run_charts, "overlay", lambda *a: drawn.append(a[1]) or overlay(*a))
    monitor({"n": good}, {"n": new}, html="page.html")
    assert drawn[0].expected == pytest.approx(np.bincount(good) / 30)
    assert drawn[0].seen == pytest.approx(np.bincount(new, minlength=4) / 5)


def test_an_axis_of_words_is_labelled_with_them(here, rng):
    good, new = rng.choice(["ee", "mm", "tt"], 900), rng.choice(["ee", "tt"], 300)
    monitor({"channel": good}, {"channel": new}, columns=["channel"], html="page.html")
    assert re.findall(">([a-z]{2})</text>", Path("page.html").read_text()) == ["ee", "mm", "tt"]


def test_many_runs_are_folded_and_capped(here, rng, monkeypatch):
    monkeypatch.setattr(monitor_page, "MOST_ROWS", 30)
    monkeypatch.setattr(monitor_page, "MOST_COLUMNS", 1)
    new = runs(rng, 40, 100)
    new["b"] += 2 * (new["run"] >= 12)
    monitor(runs(rng, 10), new, run_by="run", html="page.html")
    page = Path("page.html").read_text()
    assert page.count("<section") == 20
    assert re.findall('class="column" title="(.*?)"', page) == ["b", "b"]
    assert "5 more runs" in page and "stops at 30 runs" in page


def test_what_cannot_work_is_refused_first(samples, monkeypatch):
    assert "is an input" in refusal(monitor, *samples, html=samples[1])
    assert "does not exist" in refusal(monitor, "absent.csv", "absent.csv", html="no/page.html")
    monkeypatch.setitem(sys.modules, "jinja2", None)
    for function in (monitor, two_sample_test):
        assert "nysmmd[html]" in refusal(function, "absent.csv", "absent.csv", html="page.html")


def test_a_failed_write_does_not_cost_the_result(samples, monkeypatch):
    def fail(*_):
        raise OSError(28, "full")

    monkeypatch.setattr(Path, "write_text", fail)
    done = CliRunner().invoke(command, [*map(str, samples), "--run-by", "run", "--html", "p.html"])
    assert isinstance(done.exception, OutputError) and "2 of 3 runs flagged" in done.stdout
    with pytest.raises(OutputError) as caught:
        two_sample_test(*samples, landmarks=16, permutations=19, html="p.html")
    assert caught.value.result.reject
    assert sorted(os.listdir()) == ["good.parquet", "new.parquet"]


@pytest.mark.parametrize("scan", [False, True])
def test_one_comparison_gets_a_page(samples, scan):
    two_sample_test(*samples, exclude=["run"], scan=scan, permutations=39, html="page.html")
    page = Path("page.html").read_text()
    assert "<h1>✖ The samples differ</h1>" in page and "Y / X" in page
    assert "<img" not in page and HOSTILE in html.unescape(page)


@pytest.mark.skipif(not BROWSER, reason="chromium is not on PATH")
def test_a_browser_keeps_names_as_text_and_asks_for_nothing_more(samples, tmp_path):
    monitor(*samples, run_by="run", html="page.html")
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        *("--enable-logging=stderr", "--dump-dom", f"--user-data-dir={tmp_path / 'profile'}"),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=os.getcwd())) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            address = f"http://127.0.0.1:{server.server_port}/page.html"
            done = subprocess.run(
                [BROWSER, *flags, address], capture_output=True, text=True, timeout=120, check=True
            )
        finally:
            server.shutdown()
    assert asked == ["/page.html"]
    assert ":CONSOLE" not in done.stderr  # where a blocked request or a bad path is told
    assert f"<b>{html.escape(HOSTILE, quote=False)}</b>" in done.stdout
    assert not re.search("<(img|script)", re.sub('="[^"]*"', "", done.stdout))
