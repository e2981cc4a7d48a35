"""URLs, on a server and an S3 mock that listen on the loopback address only."""

import base64
import threading
import time
import traceback
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import xdrought as xd
from tests.support import rain
from xdrought.cli import main
from xdrought.io import remote
from xdrought.io.temporary import scratch_folder

RAIN, SECRET = rain(), "s3cret"


class Handler(SimpleHTTPRequestHandler):
    """It takes no range requests. The first folder of a path says how it fails."""

    def do_GET(self):
        self.server.asked.append(self.path)
        _, way, rest = self.path.split("/", 2)
        login = f"Basic {base64.b64encode(f'me:{SECRET}'.encode()).decode()}"
        allowed = self.headers["Authorization"] == login or f"token={SECRET}" in rest
        if way == "slow":
            time.sleep(1)
        elif way in ("cut", "login"):
            self.send_response(200)
            self.send_header("Content-Length", "9000" if way == "cut" else "24")
            self.end_headers()
            self.wfile.write(
                b"date,A\n2001-01,5\n" if way == "cut" else b"<!DOCTYPE html>Sign in.."
            )
        elif way == "unmeasured":
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"date,A\n2001-01,5\n2001-02,1")
        elif way == "broken" or (way == "private" and not allowed):
            self.send_error(500 if way == "broken" else 401)
        else:
            self.path = f"/{rest}"
            super().do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path):
    RAIN.to_netcdf(tmp_path / "pre.nc")
    xd.write(RAIN.chunk(lat=1), tmp_path / "pre.zarr")
    (tmp_path / "table").write_text("date,A\n2001-01,5\n2001-02,7\n")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as served:
        served.asked, served.place = [], f"127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=(0.02,), daemon=True).start()
        yield served
        served.shutdown()


@pytest.mark.parametrize("name", ["pre.nc", "pre.zarr"])
@pytest.mark.parametrize(
    "url", ["{}/open/{}", f"me:{SECRET}@{{}}/private/{{}}", f"{{}}/private/{{}}?token={SECRET}"]
)
def test_a_grid_is_read_with_or_without_a_login(server, url, name):
    found = xd.open_variable("http://" + url.format(server.place, name))
    xr.testing.assert_allclose(found, RAIN)
    assert SECRET not in f"{found.attrs} {found.encoding}"


def test_a_table_needs_no_suffix_and_is_fetched_anew(server, tmp_path):
    url = f"http://{server.place}/open/table?format=csv"
    assert xd.read_stations(url).values.tolist() == [[5], [7]]
    (tmp_path / "table").write_text("date,A\n2001-01,5\n2001-02,9\n")
    assert xd.read_stations(url).values.tolist() == [[5], [9]]


def test_a_table_of_no_stated_length_that_ends_within_a_line_is_warned_of(server):
    with pytest.warns(xd.XdroughtWarning, match="may be cut short"):
        xd.read_stations(f"http://{server.place}/unmeasured/rain.csv")


@pytest.mark.parametrize("login", [f"s3://key:12/{SECRET}", f"http://me:a {SECRET}"])
def test_a_password_with_a_slash_or_a_space_is_not_shown(login):
    assert SECRET not in str(xd.InputError(f"{login}@place/pre.nc cannot be read."))


def test_zarr_is_read_lazily(server):
    xd.open_variable(f"http://{server.place}/open/pre.zarr", units="1")
    assert not [each for each in server.asked if "/pre/0" in each]


@pytest.mark.parametrize(
    ("path", "problem"),
    [
        ("open/absent.nc", "There is no file"),
        ("open/absent.zarr", "There is no file"),
        ("cut/rain.csv", "cut short"),
        ("slow/pre.nc", "did not answer"),
        ("login/rain.csv", "web page"),
        ("login/pre.zarr", "web page"),
        ("private/pre.nc", "needs a login"),
        ("private/pre.zarr", "needs a login"),
        ("broken/pre.nc", "answers 500"),
    ],
)
def test_a_failure_is_one_line_without_secrets_and_leaves_no_copy(
    server, monkeypatch, path, problem
):
    monkeypatch.setattr(remote, "PATIENCE", 0.3 if "slow" in path else 30)
    url = f"http://other:{SECRET}@{server.place}/{path}?key={SECRET}"
    before = set(scratch_folder().rglob("*.*"))
    with pytest.raises(xd.InputError, match=problem) as caught:
        xd.open_variable(url)
    assert f"http://{server.place}/{path}" in str(caught.value)
    assert "\n" not in str(caught.value)
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    assert {each.suffix for each in set(scratch_folder().rglob("*.*")) - before} <= {".zarr", ""}


def test_a_command_downloads_once_and_writes_no_secret(server, tmp_path):
    url = f"http://me:{SECRET}@{server.place}/private/pre.nc?token={SECRET}"
    done = CliRunner().invoke(main, ["bulletin", url, "-o", str(tmp_path / "out")])
    assert done.exit_code == 0
    assert f"http://{server.place}/private/pre.nc: precipitation" in done.stdout
    assert len(server.asked) == 1
    written = b"".join(each.read_bytes() for each in (tmp_path / "out").iterdir())
    assert SECRET.encode() not in written + done.output.encode()


def test_s3(tmp_path, monkeypatch):
    s3fs, mock = pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    served = mock.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    served.start()
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{served.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_DEFAULT_REGION": "us-east-1",
    }.items():
        monkeypatch.setenv(name, value)
    try:
        for name, part in {"a.nc": RAIN[:200], "b.nc": RAIN[200:], "pre.zarr": RAIN}.items():
            xd.write(part, tmp_path / name)
        system = s3fs.S3FileSystem(skip_instance_cache=True)
        system.mkdir("bucket")
        system.put(f"{tmp_path}/", "bucket/", recursive=True)
        for url in (
            "s3://bucket/*.nc",
            "s3://bucket/pre.zarr",
            f"s3://key:se/{SECRET}@bucket/*.nc",
        ):
            np.testing.assert_allclose(xd.open_variable(url), RAIN)
        with pytest.raises(xd.InputError, match=r"There is no file s3://bucket/c\.nc"):
            xd.open_variable(f"s3://key:{SECRET}@bucket/c.nc")
    finally:
        served.stop()
