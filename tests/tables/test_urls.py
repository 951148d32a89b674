import traceback
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.urls import hiding_secrets, is_url, named_by, parts, scrubbed, shown

SCHEMES = st.sampled_from(["http", "https", "s3", "root"])
HOSTS = st.sampled_from(["127.0.0.1", "127.0.0.1:1094", "[::1]:80", "bucket"])
PATHS = st.text("ab/:@*=._", max_size=12).map("/{}a".format)
PASSWORDS = st.text("xy9:@/?#+%", max_size=8).map("user:S{}@".format)
LOGINS = st.sampled_from(["", "TOKEN@", ":S@", "user:123@"]) | PASSWORDS
QUERIES = st.just("") | st.text("xy:@/?=&*[", max_size=8).map("?t={}S".format)


@given(SCHEMES, st.sampled_from(["", "T@", "u:p@"]), HOSTS, PATHS, QUERIES)
def test_the_parts_are_those_of_the_standard_library(scheme, login, host, path, query):
    split = urlsplit(url := f"{scheme}://{login}{host}{path}{query}")
    assert parts(url) == (f"{scheme}://{split.netloc}", split.path, query)


@given(SCHEMES, LOGINS, HOSTS, PATHS, QUERIES)
def test_all_but_the_login_and_the_query_is_shown(scheme, login, host, path, query):
    if "@" in login[:-1] and set("/?") & set(login):  # no rule could tell it from a path
        login = login[:-1].replace("@", "%40") + "@"
    url, public = f"{scheme}://{login}{host}{path}{query}", f"{scheme}://{host}{path}"
    assert is_url(url)
    assert (shown(url), shown(f"@{url}")) == (public, f"@{public}")
    assert scrubbed(f"{url}: failed, url='{url}'.") == f"{public}: failed, url='{public}'."


@pytest.mark.parametrize("path", ["a?.csv", "me@home/a.h5://events", "C:/a.csv", "@l?.txt", "-"])
def test_a_path_is_no_url(path):
    assert not is_url(path)
    assert shown(path) == path


def test_a_question_mark_is_a_wildcard_on_s3_alone():
    assert shown("s3://bucket/run?.root:Events") == "s3://bucket/run?.root:Events"
    assert shown("http://127.0.0.1/run?.root:Events") == "http://127.0.0.1/run"


@pytest.mark.parametrize(
    ("entry", "meant"),
    [
        ("a.root:Events", "root://u:p@127.0.0.1:1094//store/lists/a.root:Events?t=1"),
        ("../*.root", "root://u:p@127.0.0.1:1094//store/*.root?t=1"),
        ("a.root?t=2", "root://u:p@127.0.0.1:1094//store/lists/a.root?t=2"),
        ("-", "root://u:p@127.0.0.1:1094//store/lists/-?t=1"),
        ("http://127.0.0.1/a.csv", "http://127.0.0.1/a.csv"),
    ],
)
def test_only_a_relative_name_takes_the_lists_login_and_query(entry, meant):
    assert named_by("root://u:p@127.0.0.1:1094//store/lists/all.txt?t=1", entry) == meant


@pytest.mark.parametrize(
    ("kind", "raised"), [(InputError, InputError), (OSError, OSError), (KeyError, RuntimeError)]
)
def test_a_traceback_holds_no_secret(kind, raised):
    secret = "hunter2"
    url = f"http://me:{secret}@127.0.0.1/a?t={secret}"
    with pytest.raises(raised) as caught, hiding_secrets():
        raise kind(f"{url}: failed") from ValueError(url)
    printed = "".join(traceback.format_exception(caught.value))
    assert "http://127.0.0.1/a: failed" in printed
    assert secret not in printed
