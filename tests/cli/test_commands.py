"""`amea solve`, `sweep` and `cache`, as a script would use them."""

import errno
import io
import json
import os
import subprocess
import sys

import numpy as np
import psutil
import pytest

import amea
from amea import Junction, Method
from amea.cli import COMMANDS, main
from amea.cli.sweep import read_axes
from amea.jobs import SolveTask, Store
from amea.model.parameters import PARAMETERS
from amea.results import ERRORS, SCALARS
from amea.trust.failures import beyond_reach
from tests.cases import nrg_row
from tests.serving import AMEA, ROOT, is_alive, running, wait_until


def test_solve_agrees_with_nrg_and_then_comes_from_the_cache(run):
    first = run("solve --temperature 0.5 --json")
    fields = json.loads(first.out)
    assert fields["conductance"] == pytest.approx(nrg_row("weak", 0.5)["G"], rel=0.02)
    assert fields.keys() >= {*SCALARS, "warnings"} and "100%" in first.err
    assert np.trapezoid(fields["spectral_function"], fields["omega"]) == pytest.approx(1, abs=0.02)
    assert len(fields["im_self_energy"]) == len(fields["omega"])
    assert json.loads(run("solve --temperature 0.5 --json").out) == fields | {"cached": True}
    assert f"{fields['conductance']:.6g} 2e²/h" in run("solve --temperature 0.5").out

    assert json.loads(run("cache --json").out)["kinds"]["solve"] == 1
    assert not json.loads(run("solve --temperature 0.5 --json --no-cache").out)["cached"]
    assert "removed" in run("cache clear").out
    assert json.loads(run("cache --json").out)["entries"] == 0


def test_every_flag_reaches_the_solver_and_doubts_are_shown(run, tmp_path):
    printed = run(
        "solve --U -1 --g 1.5 --omega-b 1 --gamma .8 --asymmetry 3 --detuning -.5 --temperature 0.3"
        " --bias -1e-3 --bias-split 1 --band lorentzian --half-bandwidth 8 --quality standard"
        " --bath-sites 2 --phonon-cutoff 1 --phonon-basis bare --json --no-cache -o result.csv"
    )
    fields = json.loads(printed.out)
    assert Junction(**fields["junction"]) == Junction(
        U=-1,
        g=1.5,
        omega_b=1,
        gamma=0.8,
        asymmetry=3,
        detuning=-0.5,
        temperature=0.3,
        bias=-1e-3,
        bias_split=1,
        band="lorentzian",
        half_bandwidth=8,
    )
    method = Method.preset("standard", bath_sites=2, phonon_cutoff=1, phonon_basis="bare")
    assert Method(**fields["method"]) == method
    assert fields["warnings"] and all(f"amea: warning: {text}" in printed.err for text in fields["warnings"])
    assert [path.name for path in tmp_path.iterdir()] == ["result.csv"]


@pytest.mark.slow
def test_a_grid_has_the_librarys_numbers_in_the_axes_order(run, tmp_path):
    words = "sweep --over bias=-1:1:2 --over detuning=-3:0:3 --quality preview --temperature 0.5"
    fields = json.loads(run(f"{words} --json -o grid.h5").out)
    assert fields["axes"] == {"bias": [-1, 1], "detuning": [-3, -1.5, 0]} and fields["bias"] == [-1, 1]
    corner = amea.solve(Junction(bias=1, detuning=-3, temperature=0.5), Method.preset("preview"), warn=False)
    for name in SCALARS:
        assert np.shape(fields[name]) == (2, 3)
        assert fields[name][1][0] == pytest.approx(getattr(corner, name), rel=1e-6)
    assert [fields[name] for name in ERRORS] == [None] * 3 and fields["magnetisation"] == [[0] * 3] * 2
    assert (tmp_path / "grid.h5").stat().st_size
    assert len(run(words).out.splitlines()) == 1 + 6


def test_an_adaptive_sweep_has_error_bars_and_computes_spectra_only_for_a_file_that_holds_them(run):
    words = "sweep --over field=-1:1:2 --bias 1 --temperature 0.5 --phonon-damping 0.1 --workers 1"
    words += " --quality adaptive --tolerance 0.3"
    fields = json.loads(run(f"{words} --json -o curve.csv").out)
    assert (fields["quality"], fields["method"]["tolerance"]) == ("adaptive", 0.3)
    assert not fields["method"]["spectra"] and fields["junction"]["phonon_damping"] == 0.1
    assert all(np.shape(fields[name]) == (2,) and min(fields[name]) > 0 for name in ERRORS)
    down, up = fields["magnetisation"]
    assert up == pytest.approx(-down, rel=1e-3) and 0.1 < up < 1

    head, *rows = map(str.split, run(words).out.splitlines())
    table = dict(zip(head, rows[1], strict=True))
    assert head[head.index("conductance") + 1] == "conductance_error"
    for name in (*ERRORS, "magnetisation"):
        assert float(table[name]) == pytest.approx(fields[name][1], rel=0.06)

    run(f"{words.replace('-1:1:2', '1:1:1')} -o curve.h5")
    (saved,) = amea.io.load("curve.h5").results
    assert saved.has_spectra and saved.conductance == pytest.approx(fields["conductance"][1], rel=0.01)


def test_a_sweep_over_the_temperature_difference_has_the_heat_in_laboratory_units(run):
    words = "sweep --over temperature-difference=0K:20K:2 --U 0 --g 0 --gamma 5meV --detuning 10meV"
    words += " --temperature 60K --tolerance 0.3 --workers 1"
    fields = json.loads(run(f"{words} --json").out)
    assert fields["temperature_difference_K"] == pytest.approx([0, 20])
    at_rest, driven = fields["thermopower_uV_per_K"]
    assert at_rest == pytest.approx(86.173 * fields["thermopower"][0], rel=1e-4) and driven is None
    # Linear response: I = −GSΔT, with 2e²/h = 77.48 µS.
    expected = -77.48e-3 * fields["conductance"][0] * at_rest * 20
    assert fields["current_nA"][1] == pytest.approx(expected, rel=0.02)
    assert fields["heat_current_right_pW"][1] == pytest.approx(-fields["heat_current_left_pW"][1])

    head, *rows = (line.replace(" K ", " ").split() for line in run(words).out.splitlines())
    first, second = (dict(zip(head, row, strict=True)) for row in rows)
    assert float(first["thermopower_uV_per_K"]) == pytest.approx(at_rest, rel=1e-5)
    assert second["thermopower_uV_per_K"] == second["thermopower_error_uV_per_K"] == "none"
    assert (
        0
        < float(second["heat_current_right_pW"])
        == pytest.approx(fields["heat_current_right_pW"][1], rel=1e-5)
    )


def test_a_sweep_over_the_temperature_is_not_held_to_the_default_one(run):
    words = "sweep --over temperature=0.5:1:2 --temperature-difference 0.8 --U 0 --g 0 --workers 1 --json"
    fields = json.loads(run(words).out)
    assert fields["quality"] == "adaptive" and min(fields["heat_current_right"]) > 0


def test_axes_are_the_values_one_would_type():
    axes = read_axes(["omega-b=0.1:0.7:7", "phonon_cutoff=4:0:3"])
    assert axes["omega_b"].tolist() == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert axes["phonon_cutoff"].tolist() == [4, 2, 0]
    assert read_axes(["bias=2:3:1"])["bias"].tolist() == [2]
    assert read_axes(["bias=0:2e-20:3"])["bias"].tolist() == [0, 1e-20, 2e-20]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "name a command"),
        ("dissolve", "invalid choice"),
        ("solve --temp 1", "unrecognized"),
        ("solve --U", "expected one argument"),
        ("solve --U nan", "U must be a number from -100 to 100"),
        ("solve --bias -inf", "bias must be"),
        ("solve --temperature -1e-3", "temperature must be a number from 0"),
        ("solve --g 1,1", "g must be"),
        ("solve --phonon-cutoff 2.5", "phonon_cutoff must be a whole number"),
        ("solve --quality best", "quality must be"),
        ("solve --bath-sites 8 --phonon-cutoff 60 --ci-order 6", "GB"),
        ("solve --quality paper --job-memory 10MB", "limit"),
        ("solve -o nowhere/result.csv", "nowhere"),
        ("solve -o result.doc", ".doc"),
        ("sweep", "--over"),
        ("sweep --over bias=0:6", "START:STOP:COUNT"),
        ("sweep --over voltage=0:6:3", "cannot sweep 'voltage'"),
        ("sweep --over bias=0:nan:3", "bias must be"),
        ("sweep --over bias=0:6:0", "COUNT"),
        ("sweep --over bias=0:6:99999999999999", "COUNT"),
        ("sweep --over bias=0:6:1000 --over U=0:6:1000", "at most"),
        ("sweep --over temperature=-1:1:3", "temperature must be"),
        ("sweep --over phonon-cutoff=0:1:3", "phonon_cutoff must be a whole number"),
        ("sweep --over phonon-cutoff=0:auto:3", "needs numbers"),
        ("sweep --over U=0:1:2 --over U=0:1:2", "twice"),
        ("sweep --over U=0:1:2 --over g=0:1:2 --over bias=0:1:2", "once or twice"),
        ("sweep --over phonon-cutoff=0:60:3 --quality paper --job-memory 1GB", "limit"),
        ("sweep --over U=0:1:2 -o nowhere/result.csv", "nowhere"),
        ("sweep --over tolerance=0.01:0.1:3 --quality live", "needs the adaptive quality"),
        ("sweep --over tolerance=none:0.1:3 --quality adaptive", "needs numbers"),
        ("sweep --over field=0:1:3 --quality live", "cannot treat field = 0.5"),
        ("sweep --over U=0:1:3 --phonon-damping 0.1 --quality standard", "cannot treat phonon_damping"),
        ("sweep --over U=0:1:3 --tolerance 0.05 --quality live", "only the adaptive quality has a tolerance"),
        ("sweep --over U=0:1:3 --quality adaptive --tolerance 0", "tolerance must be"),
        ("sweep --over U=0:1:3 --quality adaptive --phonon-basis bare", "phonon_basis"),
        ("sweep --over bath-sites=4:6:2 --quality adaptive", "bath_sites"),
        ("nrg --phonon-damping 0.5", "phonon_damping"),
        ("solve --temperature-difference 0.2", "below T = 0"),
        ("solve --temperature-difference 0.1 --quality live", "cannot treat temperature_difference"),
        ("nrg --phonon-damping 0.1", "phonon_damping"),
        ("cache empty", "invalid choice"),
    ],
)
def test_bad_input_exits_2_with_one_line_before_any_work(run, tmp_path, words, cause):
    printed = run(words, status=2)
    assert printed.out == "" and len(printed.err.splitlines()) == 1 and cause in printed.err
    assert Store(tmp_path / "store").status().entries == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert text.startswith(f"usage: amea {command}")
    assert command not in ("solve", "sweep") or all(each.flag in text for each in PARAMETERS.values())


@pytest.mark.parametrize("encoding", ["cp1250", "cp1252", "ascii"])
def test_help_and_tables_are_readable_in_a_code_page_without_greek(encoding, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", output)
    for command in COMMANDS:
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
    assert main(["solve", "--quality", "preview"]) == 0
    text = " ".join(output.buffer.getvalue().decode(encoding).split())
    assert "Gamma = -Im Delta^R(0)" in text and "\\u" not in text
    assert f"2e{'²' if encoding == 'cp1252' else '^2'}/h" in text


def test_a_command_keeps_the_size_that_a_server_gave_the_cache(run, tmp_path):
    Store(tmp_path / "store", 5 * 10**9)
    run("solve --quality preview")
    assert json.loads(run("cache --json").out)["size_limit"] == 5 * 10**9
    assert "of 2 GB" in run("cache --cache-size 2GB").out and "of 2 GB" in run("cache").out


def test_an_unusable_cache_gives_one_warning_and_the_result(tmp_path):
    (tmp_path / "file").touch()
    words = [*AMEA, "solve", "--quality", "preview", "--json", "--cache-dir", tmp_path / "file"]
    done = subprocess.run(words, capture_output=True, text=True, cwd=ROOT, check=True)
    assert json.loads(done.stdout)["converged"] and done.stderr.count("the cache cannot be written") == 1


def test_a_killed_sweep_leaves_no_workers_and_resumes(make_pool, tmp_path):
    values, method = np.linspace(1, 7, 25), Method.preset("preview")
    pool = make_pool(warm_up=True)
    words = [*AMEA, "sweep", "--over", "U=1:7:25", "--quality", "preview", "--cache-dir", pool.store.folder]
    with running([*words, "--workers", "1"], cwd=ROOT) as sweep:
        wait_until(lambda: pool.store.kinds()["solve"] >= 3, 600)
        (worker,) = psutil.Process(sweep.pid).children()
        sweep.kill()
        wait_until(lambda: not is_alive(worker))
    finished = pool.store.kinds()["solve"]
    tickets = pool.submit_many([SolveTask(Junction(U=value), method) for value in values])
    assert all(ticket.result(600).converged for ticket in tickets)
    assert pool.status().completed == len(values) - finished


@pytest.mark.parametrize(
    ("words", "quality", "is_mentioned"),
    [
        ("solve --tolerance 0.1 --spectra no", "adaptive", False),
        ("solve --field 0.5 --spectra no", "adaptive", False),
        ("solve --phonon-damping 0.1 --spectra no", "adaptive", False),
        ("sweep --over field=0:1:2 --workers 1", "adaptive", False),
        ("sweep --over tolerance=0.1:0.2:2 --workers 1", "adaptive", False),
        ("solve --field 0", "live", True),
        ("solve --field 0.5 --phonon-basis polaron --spectra no", "live", True),
        ("solve --quality live", "live", False),
    ],
)
def test_a_flag_that_needs_adaptive_implies_it_and_the_default_mentions_it(run, words, quality, is_mentioned):
    printed = run(f"{words} --U 0 --g 0 --temperature 1 --json")
    assert json.loads(printed.out)["quality"] == quality
    assert printed.err.count("--quality adaptive gives them") == is_mentioned


@pytest.mark.parametrize(
    "words",
    [
        "solve --quality adaptive",
        "solve --quality adaptive --json -o out.h5",
        "solve --quality adaptive --phonon-cutoff 40 --field 1 -o out.csv",
        "solve --phonon-cutoff auto -o out.svg",
        "solve --quality paper --phonon-cutoff 40 --job-memory 1GB",
        "sweep --quality adaptive --over bias=0:1:2 --workers 1 -o out.csv",
    ],
)
def test_too_strong_a_coupling_is_called_beyond_reach(run, words):
    reason = beyond_reach(Junction(g=6, omega_b=1), Method.preset("adaptive"))
    assert reason.startswith("beyond reach: at g/ω_b = 6") and beyond_reach(Junction(), Method()) is None
    printed = run(f"{words} --g 6 --omega-b 1")
    assert reason in printed.err and "bath_sites" not in printed.err


def test_the_adaptive_quality_is_not_told_to_lower_what_it_chooses_itself():
    with pytest.raises(amea.InputError, match=r"^allow a job more memory"):
        amea.solve(Junction(), Method.preset("adaptive"), memory_limit=10**8)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_is_a_failed_write_and_no_bad_input(run, monkeypatch, tmp_path, code):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    printed = run("solve --quality preview -o out.csv", status=1)
    assert f"cannot write 'out.csv': {os.strerror(code)}" in printed.err and "conductance" in printed.out
    assert [path.name for path in tmp_path.iterdir()] == ["store"]
    assert "does not exist" in run("solve -o nowhere/out.csv", status=2).err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_under_standard_output_gives_one_line_and_status_1():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*AMEA, "cache"], stdout=full, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (1, "amea: error: [Errno 28] No space left on device\n")
