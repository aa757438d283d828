import io
import pickle
import struct
import zipfile

import numpy as np
import orjson
import pytest

from app.submissions.acceptance import Upload, accept, unpack
from app.submissions.archives import joined, with_archive
from app.submissions.members import accept_batch
from app.submissions.source import Source
from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.tasks.columns import TableFile
from solver.tasks.kinds import FIT, PROBLEM

SPARSE = {"shape": [3, 2], "rows": [0, 1, 2], "columns": [0, 1, 1], "values": [1.0, 2.0, 3.0]}
MEMBERS = {f"A.{part}": values for part, values in SPARSE.items()}
SQUARES = {"objective": "sum((A @ x - b)^2)", "x0": [0, 0]}


def npz(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


def read_back(kind, spec, archive):
    upload = Upload(kind, orjson.dumps(spec), TableFile(archive, None))
    accepted = accept(upload, None, Environment())
    source = Source(accepted.kind, b"".join(accepted.stored_body(upload)), accepted.context)
    assert archive in source.body
    assert not source.is_plain
    assert source.task(Environment()).variables == unpack(accepted.task).variables
    return orjson.loads(source.merged_body(Environment()))


def refusal(archive, expansion=1e6):
    with pytest.raises(Refusal) as caught:
        with_archive({}, archive, expansion, gaps=False)
    return caught.value.errors[0]["message"]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_stored_problem_reads_back_as_json(save):
    archive = npz(save, b=np.array([1, 2, 3], ">i2"), M=np.arange(6).reshape(2, 3).T, **MEMBERS)
    data = {"A": SPARSE, "b": [1, 2, 3], "M": [[0, 3], [1, 4], [2, 5]]}
    assert read_back(PROBLEM, SQUARES, archive) == SQUARES | {"data": data}


def test_a_fit_takes_text_dates_and_gaps():
    days = np.array(["2024-01-01", "NaT", "2024-01-03", "2024-01-04"], "M8[D]")
    archive = npz(x=[1, 2, 3, 4], y=[2, np.nan, 6, 8], g=["a", "", "é", "a"], day=days)
    data = read_back(FIT, {"formula": "y ~ k*x"}, archive)["data"]
    assert (data["y"], data["g"]) == ([2, None, 6, 8], ["a", None, "é", "a"])
    assert data["day"][:2] == ["2024-01-01", None]


@pytest.mark.parametrize("file", [b"x,y\n1,2\n2,\n3,6\n", npz(x=[1, 2, 3], y=[2, np.nan, 6])])
def test_a_fit_is_still_one_in_another_process(file):
    upload = Upload(FIT, b'{"formula": "y ~ k*x"}', TableFile(file, None))
    assert accept(pickle.loads(pickle.dumps(upload)), None, Environment()).kind == "fit"


def test_a_batch_shares_one_archive():
    spec = {"problem": SQUARES, "overrides": [{"data": {"b": [4, 5, 6]}}]}
    body = joined(orjson.dumps(spec), npz(b=[1, 2, 3], **MEMBERS))
    batch = accept_batch(body, None, Environment())
    member = Source(batch.kind, batch.body, batch.context, batch.members[0].override)
    assert orjson.loads(member.merged_body(Environment()))["data"] == {"A": SPARSE, "b": [4, 5, 6]}


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"a": np.array([{}])}, "Python objects"),
        ({"a": [1j]}, "complex128"),
        ({"a": [[1, 2], [np.nan, 4]]}, "nan at [1][0]"),
        ({"a": np.ones((2, 2, 2))}, "3 dimensions"),
        ({"a": []}, "is empty"),
        ({"A.shape": [2, 2]}, "must be exactly"),
        (MEMBERS | {"A.rows": [0, 1, 3]}, "rows[2] is 3"),
        ({"a": np.zeros(1_100_000)}, "more than 8,000,000 bytes"),
        ({"a": np.zeros(1_100_000, bool)}, "more than 8,000,000 bytes"),
    ],
)
def test_bad_arrays_are_named(arrays, words):
    assert words in refusal(npz(np.savez_compressed, **arrays))


def test_sizes_that_lie_are_refused():
    header, file = io.BytesIO(), io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.npy", header.getvalue())
    assert "size that its header says" in refusal(file.getvalue())
    packed = bytearray(npz(np.savez_compressed, a=np.zeros(2_000_000)))
    struct.pack_into("<I", packed, packed.rindex(b"PK\x01\x02") + 24, 1000)
    assert "damaged" in refusal(bytes(packed))


def test_damage_anywhere_is_a_refusal_or_harmless():
    whole = npz(np.savez_compressed, a=[1.0, 2.0])
    for at in range(len(whole)):
        assert refusal(whole[:at])
        damaged = whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]
        try:
            data = with_archive({}, damaged, 1e6, gaps=False)["data"]
        except Refusal:
            continue
        assert data["a"].tolist() == [1, 2]


def test_every_route_takes_an_archive(service):
    def post(route, spec, **arrays):
        form = {"spec": orjson.dumps(spec).decode()}
        return service.client.post(route, data=form, files={"data": npz(**arrays)}).json()

    fit = post("/v1/fits", {"formula": "y ~ k*x"}, x=[1, 2, 3, 4], y=[2, np.nan, 6, 8])
    assert fit["result"]["x"] == pytest.approx([2])
    sent = service.client.get(f"/v1/jobs/{fit['id']}/problem").json()
    assert sent == {"formula": "y ~ k*x", "data": {"x": [1, 2, 3, 4], "y": [2, None, 6, 8]}}
    solved = post("/v1/solve", SQUARES, b=[1, 4, 6], **MEMBERS)
    assert solved["result"]["x"] == pytest.approx([1, 2])
    [error] = post("/v1/jobs", SQUARES, b=[1, np.nan, 6], **MEMBERS)["errors"]
    assert "nan at [1]" in error["message"]
    sweep = {"fit": {"formula": "y ~ k*x"}, "overrides": [{"x0": [1]}]}
    batch = post("/v1/batches", sweep, x=[1, 2, 3, 4], y=[2, np.nan, 6, 8])
    ended = service.client.get(f"/v1/batches/{batch['id']}", params={"wait": 60}).json()
    assert ended["best"]["x"] == pytest.approx([2])


def test_a_large_body_is_stored_whole(api):
    x = np.arange(100_000.0)
    spec = {"formula": "y ~ k*x", "x0": [1]}
    form = {"data": {"spec": orjson.dumps(spec).decode()}, "files": {"data": npz(x=x, y=2 * x)}}
    fit = api.post("/v1/fits", **form).json()
    assert fit["result"]["x"] == pytest.approx([2])
    sent = api.get(f"/v1/jobs/{fit['id']}/problem").json()
    assert sent == spec | {"data": {"x": x.tolist(), "y": (2 * x).tolist()}}


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_long_array_is_read_whole_and_checked_to_its_end(save):
    values = np.random.default_rng(0).random(70_001)
    whole = npz(save, a=values)
    read = with_archive({}, whole, 1e6, gaps=False)["data"]["a"]
    assert np.array_equal(read, values)
    assert read.flags.writeable
    assert read.ctypes.data % 64 == 0
    damaged = bytearray(whole)
    damaged[whole.rindex(b"PK\x01\x02") - 20] ^= 1
    assert "damaged" in refusal(bytes(damaged))
