"""Files of arrays: the same spectrum and the same map, however a laboratory saves them."""

import io
import pickle
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import xarray as xr

import amea.io
from amea import InputError
from amea.io import measured, read_table
from tests.io.test_formats import INPUTS

BIAS, GATES = np.linspace(-2, 3, 26), np.linspace(0.1, 0.9, 17)
CURRENT = np.sinh(BIAS) * GATES[:, None]
SLOPE = 2 + 1 / (1 + (BIAS - 0.3) ** 2)
BIAS_MESH, GATE_MESH = np.meshgrid(BIAS, GATES)
MV = {"units": "mV"}


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def hdf5(entries, change=lambda file: None, **options):
    """An entry is an array, or one with its attributes."""

    def write(output):
        with h5py.File(output, "w", **options) as file:
            for path, entry in entries.items():
                values, attributes = entry if isinstance(entry, tuple) else (entry, {})
                file.create_dataset(path, data=values).attrs.update(attributes)
            change(file)

    return saved(write)


def npy(array):
    return saved(lambda file: np.save(file, array))


def npz(**arrays):
    return saved(lambda file: np.savez_compressed(file, **arrays))


def mat(options=None, **variables):
    return saved(lambda file: scipy.io.savemat(file, variables, **(options or {"do_compression": True})))


def netcdf(variables, coordinates, **options):
    return bytes(xr.Dataset(variables, coordinates).to_netcdf(engine="scipy", **options))


def attach_scales(file):
    for dimension, name in enumerate(("q", "p")):
        file[name].make_scale()
        file["current"].dims[dimension].attach_scale(file[name])


def analysed(data, **options):
    table = read_table(data, **options)
    choice = measured.guess_columns(table)
    return measured.analyse(table, measured.changed(table, choice, bias_unit=choice.bias_unit or "mV"))


PAIR = np.column_stack([BIAS, SLOPE])
SPECTRA = {
    "named": hdf5({"bias_mV": BIAS, "didv": SLOPE}),
    "in volts": hdf5({"V": (BIAS / 1e3, {"unit": "V"}), "G": (SLOPE, {"unit": "nS"})}),
    "unit beside it": npz(dIdV=SLOPE, bias=BIAS / 1e3, bias_unit="V"),
    "labels": hdf5({"x": BIAS / 1e3, "y": (SLOPE, {"xlabel": "Bias (V)", "ylabel": "dI/dV"})}),
    "unnamed": npz(arr_0=BIAS, arr_1=SLOPE),
    "a stroke in the name": npz(**{"Bias (mV)": BIAS, "dI/dV (2e2/h)": SLOPE}),
    "a stroke that makes a group": hdf5({"Bias (mV)": BIAS, "dI/dV": SLOPE}),
    "axis in another group": hdf5({"sweep/bias": BIAS, "lockin/X": SLOPE, "lockin/Y": 0 * SLOPE}),
    "a group each": hdf5({"bias/values": BIAS, "didv/values": SLOPE}),
    "axis as an attribute": hdf5({"didv": (SLOPE, {"bias": BIAS})}),
    "beside settings": hdf5({"cal/a": np.arange(99.0), "cal/b": np.ones(99), "bias": BIAS, "didv": SLOPE}),
    "with a block in front": hdf5({"bias": BIAS, "didv": SLOPE}, userblock_size=1024),
    "records": hdf5({"data": np.rec.fromarrays([SLOPE, BIAS], names="didv,bias")}),
    "listed columns": hdf5({"data": (PAIR[:, ::-1], {"columns": ["didv", "Bias (mV)"]})}),
    "columns in one text": hdf5({"data": (PAIR[:, ::-1].T, {"header": "didv, bias"})}),
    "complex": npz(bias=BIAS, didv=SLOPE + 0.1j * BIAS),
    "two columns": npy(PAIR),
    "two rows": npy(np.asfortranarray(PAIR.T.astype(">f8"))),
    "named like the signal": npz(didv=PAIR, limits=[-2, 3]),
    "npy records": npy(np.rec.fromarrays([BIAS, SLOPE], names="Vsd_mV,G")),
    "mat": mat(V=BIAS[:, None], dIdV=SLOPE, comment="cold"),
    "mat 4": mat({"format": "4"}, V=BIAS, dIdV=SLOPE),
    "mat struct": mat(data={"sweep": {"bias": BIAS, "didv": SLOPE}}),
    "mat cell": mat(data=PAIR[:, ::-1], names=np.array(["didv", "bias"], object)),
    "netcdf": netcdf({"signal": ("v", SLOPE)}, {"v": ("v", BIAS / 1e3, {"units": "volts"})}),
    "netcdf channels": netcdf({"data": (("channel", "n"), PAIR.T[::-1])}, {"channel": ["didv", "bias"]}),
}


@pytest.mark.parametrize("spelling", SPECTRA)
def test_a_spectrum_is_the_same_however_it_is_saved(spelling):
    found = analysed(SPECTRA[spelling]).spectrum
    assert (found.bias, found.signal) == (pytest.approx(BIAS), pytest.approx(SLOPE))


GRID = {"gate": GATES, "bias": ("bias", BIAS, MV)}
PACKED = {"I": {"dtype": "int32", "scale_factor": 1e-8, "add_offset": 1, "_FillValue": -(2**31)}}
MAPS = {
    "named": npz(bias=BIAS, gate=GATES, current=CURRENT),
    "transposed": npz(Vsd=BIAS, Vg=GATES, I=CURRENT.T),
    "unnamed": npz(arr_0=GATES, arr_1=BIAS, arr_2=CURRENT),
    "falling": npz(bias=BIAS[::-1], gate=GATES[::-1], current=CURRENT[::-1, ::-1]),
    "labelled": hdf5({"x_array": BIAS, "y_array": GATES, "z": (CURRENT, {"x_label": "Bias (mV)"})}),
    "beside a cut and clocks": npz(bias=BIAS, gate=GATES, I=CURRENT, didv=SLOPE, time=np.arange(17.0)),
    "beside temperatures": npz(bias=BIAS, gate=GATES, I=CURRENT, T_K=4 + 0 * BIAS_MESH + GATE_MESH / 99),
    "axes apart": hdf5({"axes/bias": BIAS, "axes/gate": GATES, "data/current": CURRENT}),
    "scales": hdf5({"p": (BIAS, MV), "q": GATES, "c": BIAS + 1, "current": CURRENT}, attach_scales),
    "nexus": hdf5({"p": BIAS, "q": GATES, "c": GATES + 1, "current": (CURRENT, {"axes": ["q", "p"]})}),
    "meshes": mat(X=BIAS_MESH, Y=GATE_MESH, Z=CURRENT),
    "measured bias": npz(gate=GATES, bias=(BIAS_MESH + 1e-9 * GATE_MESH).T, current=CURRENT.T),
    "stacked meshes": npy(np.stack([GATE_MESH, BIAS_MESH, CURRENT])),
    "three columns": npy(np.column_stack([GATE_MESH.ravel(), BIAS_MESH.ravel(), CURRENT.ravel()])),
    "matrix with its axes": npy(np.block([[np.nan, BIAS], [GATES[:, None], CURRENT]])),
    "netcdf": netcdf({"I": (("bias", "gate"), CURRENT.T)}, GRID),
    "packed netcdf": netcdf({"I": (("gate", "bias"), CURRENT)}, GRID, encoding=PACKED),
    **{name: (INPUTS / name).read_bytes() for name in ("qcodes_grid.nc", "qcodes_off_grid.nc", "v7.3.mat")},
}


@pytest.mark.parametrize("spelling", MAPS)
def test_a_map_is_the_same_however_it_is_saved(spelling):
    analysis = analysed(MAPS[spelling])
    found = analysis.gate_map
    assert (found.gate, found.bias) == (pytest.approx(GATES), pytest.approx(BIAS, abs=1e-6))
    np.testing.assert_allclose(found.current, CURRENT, atol=1e-5)
    assert analysis.steps_a_gate


@pytest.mark.parametrize("is_transposed", [False, True])
@pytest.mark.parametrize("shape", [np.sinh, np.cosh])
def test_a_square_map_lies_as_its_symmetry_suggests_and_is_offered_both_ways(shape, is_transposed):
    gates = np.linspace(0.1, 0.9, len(BIAS))
    signal = shape(BIAS) * gates[:, None]
    data = npz(gate=gates, bias=BIAS, signal=signal.T if is_transposed else signal)
    for dataset, expected in ((None, signal), (2, signal.T)):
        table = read_table(data, dataset=dataset)
        found = measured.gate_map(table, measured.Choice(*bias_and_signal(table), "mV", cut=0))
        np.testing.assert_allclose(found.signal, expected)
        assert ("square" in measured.guess_columns(table).guess) == (dataset is None)


def bias_and_signal(table):
    return map([column.name for column in table.columns].index, ("bias", "signal"))


def test_the_cells_of_a_scan_that_was_stopped_are_missing():
    current = np.where((GATE_MESH < 0.19) | ((GATE_MESH < 0.21) & (BIAS > 0)), np.nan, CURRENT)
    found = analysed(netcdf({"I": (("bias", "gate"), current.T)}, GRID, encoding=PACKED)).gate_map
    np.testing.assert_allclose(found.current, current[2:], atol=1e-6)


def test_rows_without_an_axis_are_several_spectra():
    found = analysed(npz(bias=BIAS, didv=np.outer([1, 2, 3], SLOPE))).changed(cut=2)
    assert (found.spectrum.signal, found.steps_a_gate) == (pytest.approx(3 * SLOPE), False)


RUNS = {
    "cold/bias": BIAS,
    "cold/didv": SLOPE,
    "cold/settings/temperature": (300, {"units": "mK"}),
    "warm/bias": 2 * BIAS,
    "warm/current": np.sinh(BIAS),
    "warm/didv": (2 * SLOPE, {"T_K": 4.2}),
    "magnet/temperature_K": 3.0,
    "Vmod_mV": 0.05,
}


def test_each_dataset_is_offered_with_its_own_axis_and_conditions():
    data = hdf5(RUNS)
    first = analysed(data)
    assert first.table.datasets == ("cold: bias, didv", "warm: bias, current, didv")
    assert "dataset 1 of 2" in first.table.notes[0] and first.conditions == measured.Conditions(0.3, 0.05)
    for key in (2, "2", "warm", "/warm/didv", first.table.datasets[1]):
        found = analysed(data, dataset=key)
        assert (found.spectrum.bias[-1], found.spectrum.signal[0]) == (6, 2 * SLOPE[0])
        assert found.conditions.kelvin == 4.2
    assert analysed(data, dataset="current").choice.differentiate
    for key, cause in ((3, "no dataset '3'; 1 is 'cold"), ("didv", "in several datasets")):
        with pytest.raises(InputError, match=cause):
            read_table(data, dataset=key)
    with pytest.raises(InputError, match="no datasets to choose from"):
        read_table(b"V,G\n1,2\n2,3", dataset=1)


def test_two_spectra_in_one_group_keep_their_own_biases():
    data = npz(bias_1=BIAS, bias_2=2 * BIAS, didv_1=SLOPE, didv_2=SLOPE)
    assert [analysed(data, dataset=name).spectrum.bias[-1] for name in ("didv_1", "didv_2")] == [3, 6]


def test_long_records_are_read_without_their_texts():
    rows = [(x / 500, 2.0, "ok") for x in range(1500)]
    records = np.array(rows, [("bias", float), ("didv", float), ("remark", h5py.string_dtype())])
    assert read_table(hdf5({"log": records})).values.shape == (1500, 2)


def test_an_array_of_structs_is_a_dataset_each():
    runs = np.array([(BIAS, SLOPE), (BIAS, 2 * SLOPE)], [("bias", object), ("didv", object)])
    assert analysed(mat(runs=runs), dataset="runs 2").spectrum.signal == pytest.approx(2 * SLOPE)


@pytest.mark.parametrize("way", ["link", "soft link", "storage", "virtual"])
def test_no_other_file_is_read(tmp_path, way):
    other, raw = tmp_path / "other.h5", tmp_path / "other.bin"
    other.write_bytes(hdf5({"didv": SLOPE}))
    SLOPE.tofile(raw)

    def refer(file):
        if way == "link":
            file["didv"] = h5py.ExternalLink(str(other), "didv")
        elif way == "soft link":
            file["door"], file["didv"] = h5py.ExternalLink(str(other), "/"), h5py.SoftLink("/door/didv")
        elif way == "storage":
            file.create_dataset("didv", SLOPE.shape, float, external=[(str(raw), 0, SLOPE.nbytes)])
        else:
            layout = h5py.VirtualLayout(SLOPE.shape, float)
            layout[:] = h5py.VirtualSource(str(other), "didv", SLOPE.shape)
            file.create_virtual_dataset("didv", layout)

    with pytest.raises(InputError, match=r"holds no spectrum.*other file"):
        read_table(hdf5({"bias": BIAS}, refer))
    table = read_table(hdf5({"bias": BIAS, "current": CURRENT[0]}, refer))
    assert [column.name for column in table.columns] == ["bias", "current"] and "other file" in table.notes[0]


def test_a_group_that_holds_itself_is_read_once():
    data = hdf5({"a/bias": BIAS, "a/didv": SLOPE}, lambda file: file.__setitem__("a/again", file["a"]))
    assert read_table(data).datasets == ("a: bias, didv",)


class Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Marker(tmp_path / "unpickled")])
    for data in (npy(objects), npz(data=objects), pickle.dumps(objects)):
        with pytest.raises(InputError, match=r"pickle.*never loads"):
            read_table(data)
    assert "'extra' is left out" in read_table(npz(bias=BIAS, didv=SLOPE, extra=objects)).notes[0]
    assert not list(tmp_path.iterdir())


def test_a_small_file_cannot_ask_for_much_memory(monkeypatch):
    header = saved(
        lambda file: np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        )
    )
    empty = hdf5({}, lambda file: file.create_dataset("didv", (10**6, 10**6), "i1", chunks=(9, 9)))
    for data in (header, empty):
        with pytest.raises(InputError, match="unpacks to more than the limit of 200 MB"):
            read_table(data)
    monkeypatch.setattr("amea.io.text.MAX_UNPACKED_BYTES", 100_000)
    zeros, narrow = np.zeros(20_000), np.zeros(20_000, "i1")
    for data in (npz(a=zeros), npz(a=narrow), mat(a={"b": zeros}), hdf5(dict.fromkeys("abc", zeros[:5000]))):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read_table(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (npy(SLOPE), "save the bias and the signal as arrays of one length"),
        (npz(bias=BIAS[1:], didv=SLOPE), "save the bias and the signal as arrays of one length"),
        (npy(np.cos(CURRENT)), "17 × 26 values, and no array beside it is clearly an axis"),
        (b"CDF\x05" + bytes(40), "CDF-5"),
        (b"SQLite format 3\0", "export the run as netCDF"),
        (saved(lambda file: zipfile.ZipFile(file, "w").writestr("a.txt", "1")), "no .xlsx workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_holds_no_spectrum_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data)


def test_a_saved_result_is_no_measurement():
    with pytest.raises(InputError, match="open it as a saved result"):
        amea.io.read_table(INPUTS.parent / "format_1" / "result.h5")


@pytest.mark.parametrize("spelling", ["named", "unnamed", "two columns", "mat", "mat 4", "netcdf"])
def test_a_file_that_is_cut_off_says_so(spelling):
    data = SPECTRA[spelling]
    with pytest.raises(InputError, match="damaged or cut off"):
        read_table(data[: len(data) * 3 // 5])
