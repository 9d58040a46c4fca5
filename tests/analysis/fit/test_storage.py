import h5py
import numpy as np
import pytest
import xarray as xr

import sirvfit
from sirvfit import InputError
from sirvfit.analysis.results.netcdf import Group, write_groups


@pytest.fixture
def saved(typical_fit, tmp_path):
    typical_fit("sirvd").save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_saved_fit_opens_whole(typical_fit, saved):
    fit, loaded = typical_fit("sirvd"), sirvfit.load(saved)
    assert (loaded.to_dict(), loaded.spec, loaded.series) == (fit.to_dict(), fit.spec, fit.series)
    assert loaded.bands.equals(fit.bands)
    assert loaded.forecast(10).equals(fit.forecast(10))
    for group in ("posterior", "sample_stats", "log_likelihood", "posterior_predictive", "observed_data"):
        xr.testing.assert_equal(loaded.idata[group], fit.idata[group])


def test_the_file_alone_has_what_the_fit_has_and_is_packed(typical_fit, saved):
    idata = typical_fit("sirvd").idata
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        for group in ("log_likelihood", "posterior_predictive"):
            np.testing.assert_array_equal(tree[group]["deaths"], idata[group]["deaths"])
    with h5py.File(saved) as file:
        for group, share in (("posterior_predictive", 0.25), ("log_likelihood", 0.4)):
            assert file[group]["deaths"].id.get_storage_size() < share * idata[group]["deaths"].nbytes


def test_a_failed_save_leaves_the_earlier_file(typical_fit, saved, monkeypatch):
    def full_disk(path, *content):
        path.write_bytes(b"half")
        raise OSError("no space left")

    before = saved.read_bytes()
    monkeypatch.setattr("sirvfit.analysis.fit.storage.write_groups", full_disk)
    with pytest.raises(OSError, match="no space"):
        typical_fit("sirvd").save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]


def test_groups_open_as_if_xarray_had_written_them(tmp_path):
    dates = np.array(["1665-06-01", "2021-01-02", "2021-01-03"], "datetime64[s]")
    variables = {
        "z": (("chain", "date"), [[0.5, np.nan, -np.inf], [1, 2, 3]]),
        "a": ("chain", [True, False]),
        "count": ("date", np.array([0, 7, 255], np.uint8)),
        "place": ("row", np.array(["Côte", "", "東島", "x"], object)),
    }
    one = xr.Dataset(variables, {"date": dates, "chain": ["a", "b"]}, {"text": "é", "none": "", "n": 3})
    groups, attrs = {"one": one, "empty": xr.Dataset()}, {"long": "x" * 100_000}
    write_groups(tmp_path / "ours.nc", attrs, {name: Group.from_dataset(x) for name, x in groups.items()})
    xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups}).to_netcdf(
        tmp_path / "theirs.nc", engine="h5netcdf"
    )
    options = {"engine": "h5netcdf", "decode_times": xr.coders.CFDatetimeCoder(time_unit="s")}
    with (
        xr.open_datatree(tmp_path / "ours.nc", **options) as ours,
        xr.open_datatree(tmp_path / "theirs.nc", **options) as theirs,
    ):
        xr.testing.assert_identical(ours, theirs)
        assert list(ours["one"].dataset.dtypes.items()) == list(theirs["one"].dataset.dtypes.items())


def test_a_newer_file_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["sirvfit_format"] = 99
    with pytest.raises(InputError, match=r"format version 99.*upgrade"):
        sirvfit.load(saved)


def test_damaged_and_foreign_files_are_refused(saved):
    with h5py.File(saved, "r+") as file:
        file["posterior/k"][0, 0] += 0.01
    with pytest.raises(InputError, match=r"damaged.*checksum"):
        sirvfit.load(saved)
    saved.write_bytes(saved.read_bytes()[:50_000])
    with pytest.raises(InputError, match="damaged"):
        sirvfit.load(saved)
    xr.Dataset({"x": ("i", [1.0])}).to_netcdf(saved, engine="h5netcdf")
    with pytest.raises(InputError, match="not a fit that sirvfit saved"):
        sirvfit.load(saved)
    with pytest.raises(InputError, match="no saved fit"):
        sirvfit.load(saved.with_name("other.nc"))


def test_a_fit_saved_by_the_first_release_opens_whole(root, tmp_path):
    fit = sirvfit.load(root / "tests/released/fit-format-1.nc")
    assert (fit.series.place, fit.series.deaths.total, fit.series.cases.total) == (
        "Simulated country",
        5102,
        273567,
    )
    assert fit.summary().loc["k", "median"] == 0.322794946121947
    assert float(fit.idata.posterior["k"][0, 0]) == 0.3475967311343665
    assert fit.idata.log_likelihood["deaths"].shape == (2, 300, 14)
    assert "the sampler converged" in str(fit)
    # Its draws still mean the same curve.
    stored = fit.bands.query("kind != 'fit'")
    assert fit.forecast(28).wave.to_numpy() == pytest.approx(stored.wave.to_numpy(), rel=1e-6)
    fit.save(tmp_path / "again.nc")
    assert sirvfit.load(tmp_path / "again.nc").to_dict() == fit.to_dict()
