import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from quadlight._boards.link.board import Board
from quadlight._errors import InputError
from quadlight._jobs.transfer.send import send_file
from quadlight._storage.bench.faults import SerialFaultRates

RANDOM = np.random.default_rng(1).bytes(4000)


@pytest.fixture
def run(command):
    def run(line, data=RANDOM, bench="", status=0):
        Path("a.bin").write_bytes(data)
        Path("b.toml").write_text(bench, encoding="utf-8")
        return command(f"send --bench b.toml {line}", status)

    return run


def files():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize(
    ("data", "options"),
    [
        pytest.param(b"", "", id="empty"),
        pytest.param(bytes(5000), "--board pico-mux", id="zeros"),
        pytest.param(RANDOM, "--rx-port emu", id="two boards"),
        pytest.param(RANDOM[:700], "--board esp32", id="esp32"),
    ],
)
@pytest.mark.first_cases(2)
def test_a_file_arrives_identical(run, data, options):
    result = json.loads(run(f"a.bin {options} --json", data))
    assert files() == ["a.bin", "a.received.bin", "b.toml"]
    assert Path(result["out"]).read_bytes() == data
    assert (result["source"], result["sha256"]) == ("emulated", hashlib.sha256(data).hexdigest())
    for kind in ("air", "wall"):
        assert result[f"{kind}_goodput_bits_per_s"] == 8 * len(data) / result[f"{kind}_time_s"]


@pytest.mark.parametrize(("leds", "photodiodes"), [(1, 1), (2, 2), (3, 3), (4, 1), (1, 4)])
def test_small_benches(run, leds, photodiodes):
    pins = f"led_pins = {[2, 3, 4, 5][:leds]}\nphotodiode_pins = {[26, 27, 28, 29][:photodiodes]}"
    result = json.loads(run("a.bin --out c --json", bench=f"[board]\n{pins}"))
    assert Path("c").read_bytes() == RANDOM
    assert result["steps"][-1]["bits_per_symbol"] >= 4


@pytest.mark.parametrize("options", ["", "--rx-port emu"])
@pytest.mark.first_cases(1)
def test_released_firmware_carries_it_in_bursts(run, monkeypatch, options):
    monkeypatch.setattr(Board, "has_stream", False)
    assert "quadlight flash" in run(f"a.bin --out c {options}")
    assert Path("c").read_bytes() == RANDOM


def test_the_sustained_rate_counts_the_frames_that_a_slow_port_skips(run):
    result = json.loads(run("a.bin --json", RANDOM * 3, "[board]\nserial_bytes_per_s = 1e5"))
    # Each frame's 5,120 samples take at least half a byte on the port.
    assert (
        result["carrying_time_s"] > (result["bursts"] - 2) * 2560 / 1e5 > result["bursts"] * 0.018
    )
    assert result["sustained_bits_per_s"] == 8 * 12_000 / result["carrying_time_s"]


def test_serial_faults_cost_no_block(run):
    bench = "[faults.serial]\n"
    bench += "".join(f"{kind} = 0.015\n" for kind in SerialFaultRates.model_fields)
    result = json.loads(run("a.bin --out c --json", RANDOM * 4, bench))
    assert Path("c").read_bytes() == RANDOM * 4
    assert len(result["serial_faults"]) >= 4 and result["lost_blocks"] == 0


@pytest.mark.parametrize(("from_s", "share"), [(0, "with 0%"), (1.2, "of the file across")])
def test_blocked_for_good_leaves_nothing(run, from_s, share):
    bench = f"[faults]\nblocked_s = [[{from_s}, 1e9]]"
    error = run("a.bin --patience 0.3", RANDOM * 30, bench, status=1)
    assert "no light" in error and share in error
    assert files() == ["a.bin", "b.toml"]


def test_an_existing_file_needs_force_and_outlives_a_failure(run):
    Path("c").write_bytes(b"mine")
    assert "--force" in run("a.bin --out c", status=2)
    run("a.bin --out c --force --patience 0.2", bench="[faults]\ndead_leds = [1,2,3,4]", status=1)
    assert Path("c").read_bytes() == b"mine"
    assert "Goodput (emulated)" in run("a.bin --out c --force", b"new")
    assert Path("c").read_bytes() == b"new"


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    source, out = tmp_path / "a", tmp_path / "b"
    source.write_bytes(b"sent")
    with pytest.raises(InputError, match="exists already"):
        send_file(source, out=out, progress=lambda share: out.write_bytes(b"mine"))
    assert out.read_bytes() == b"mine"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("missing", "cannot read"),
        (".", "is a folder"),
        ("a.bin --out no/c", "does not exist"),
        ("a.bin --patience 0", "above 0"),
        ("large", "64 MiB"),
        ("a.bin --brightness 1", "below 1"),
        ("a.bin --scheme dcm", "needs --one-way"),
        ("a.bin --one-way", "emulate --two-boards"),
        ("a.bin --one-way --out c", "leave out --out"),
    ],
)
def test_bad_input(run, line, words):
    with Path("large").open("wb") as file:
        file.truncate(64 * 2**20 + 1 if line == "large" else 0)
    assert words in run(line, status=2)
