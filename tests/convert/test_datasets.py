import pickle
import tracemalloc
from collections import Counter

import h5py
import numpy as np
import pytest

from shakepick.convert.datasets.reader import open_dataset
from shakepick.convert.errors import ConvertError
from support.labelled_data import write_seisbench, write_windows
from support.shared import shared_data

ZNE = np.arange(1, 601, dtype=np.int32).reshape(3, 200)
NEZ_SAMPLES_FIRST = ZNE[[1, 2, 0]].T


def one_trace(folder, array=ZNE, data_format=None, **columns):
    return open_dataset(
        write_seisbench(folder, [{"trace_name": "a", **columns}], {"a": array}, **data_format or {})
    )


def test_the_training_corpus():
    dataset = open_dataset(shared_data("training"))
    assert Counter(info.is_noise for info in dataset.traces) == {False: 6675 + 3262, True: 1646 + 2216}
    info = dataset.traces[1]
    assert (info.split, info.source, info.arrivals) == (
        "dev",
        "ridgecrest_sequence",
        {"P": 1000.2, "S": 1248.2},
    )
    assert dataset.waveform(info).shape == (2500, 3)


@pytest.mark.parametrize(
    ("array", "data_format", "columns"),
    [
        (ZNE, {}, {}),
        (ZNE[::-1], {"component_order": "ENZ"}, {}),
        (ZNE[::-1], {"component_order": ["E", "N", "Z"]}, {}),
        (ZNE[::-1], {}, {"trace_component_order": "ENZ"}),
        (ZNE.T, {"dimension_order": "WC"}, {}),
        (np.vstack([ZNE, ZNE[:1] * 7]), {"component_order": "Z12H"}, {}),
    ],
)
def test_every_order_gives_north_east_vertical(tmp_path, array, data_format, columns):
    dataset = one_trace(tmp_path, array, data_format, **columns)
    waveform = dataset.waveform(dataset.traces[0])
    assert waveform.dtype == np.float32
    np.testing.assert_array_equal(waveform, NEZ_SAMPLES_FIRST)


def test_missing_components_and_nan_are_zeros(tmp_path):
    dataset = one_trace(tmp_path, np.array([[1.0, np.nan, 3.0]]), {"component_order": "Z"})
    assert dataset.waveform(dataset.traces[0]).tolist() == [[0, 0, 1], [0, 0, 0], [0, 0, 3]]


def test_chunks_and_trace_blocks(tmp_path):
    block = np.zeros((2, 3, 250), np.int32)
    block[1, :, :200] = ZNE
    write_seisbench(tmp_path, [{"trace_name": "bucket0$1,:3,:200"}], {"bucket0": block}, chunk="2019")
    write_seisbench(tmp_path, [{"trace_name": "bucket0$1,:3,:200"}], {"bucket0": -block}, chunk="2020")
    dataset = pickle.loads(pickle.dumps(open_dataset(tmp_path)))
    first, second = map(dataset.waveform, dataset.traces)
    np.testing.assert_array_equal(first, NEZ_SAMPLES_FIRST)
    np.testing.assert_array_equal(second, -NEZ_SAMPLES_FIRST)


@pytest.mark.parametrize("rate_hz", [20, 40, 50, 62.5, 128, 250])
@pytest.mark.parametrize("given_as", ["file", "trace_sampling_rate_hz", "trace_dt_s"])
def test_other_rates_keep_waveform_and_label_together(tmp_path, rate_hz, given_as):
    def pulse(rate_hz):
        return 16000 + 1000 * np.exp(-(((np.arange(10 * rate_hz) / rate_hz - 6) / 0.2) ** 2))

    columns = {} if given_as == "file" else {given_as: 1 / rate_hz if given_as == "trace_dt_s" else rate_hz}
    data_format = {"sampling_rate": None if columns else rate_hz}
    array = np.outer([1, 0, 0], pulse(rate_hz))
    dataset = one_trace(tmp_path, array, data_format, trace_P_arrival_sample=6 * rate_hz, **columns)
    waveform = dataset.waveform(dataset.traces[0])
    assert dataset.traces[0].arrivals == {"P": pytest.approx(600)}
    np.testing.assert_allclose(waveform[:, 2], pulse(100), atol=3)
    assert not waveform[:, :2].any()


def test_p_and_s_are_the_first_of_their_branches(tmp_path):
    samples = {"Pg": 60, "Pn": 50, "PmP": 40, "S1": 120, "Sg": "NaN"}
    columns = {f"trace_{name}_arrival_sample": sample for name, sample in samples.items()}
    info = one_trace(tmp_path, path_ep_distance_km=210, **columns).traces[0]
    assert (info.arrivals, info.distance_km) == ({"P": 50, "S": 120, "Pn": 50, "Pg": 60}, 210)


@pytest.mark.parametrize(
    ("columns", "is_noise"),
    [({}, True), ({"trace_category": "Noise"}, True), ({"trace_category": "earthquake_local"}, False)],
)
def test_an_earthquake_without_labels_is_not_noise(tmp_path, columns, is_noise):
    assert one_trace(tmp_path, **columns).traces[0].is_noise == is_noise


def test_a_missing_split_is_drawn_by_event(tmp_path):
    rows = [{"trace_name": f"t{row}", "source_id": f"event{row // 2}"} for row in range(2000)]
    splits = [info.split for info in open_dataset(write_seisbench(tmp_path, rows, {"t0": ZNE})).traces]
    assert splits[::2] == splits[1::2]
    assert Counter(splits) == pytest.approx({"train": 1600, "dev": 200, "test": 200}, abs=60)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_a_spreadsheet_saves_it(tmp_path, encoding):
    one_trace(tmp_path)
    text = "\r\nTrace_Name; Split ;trace_p_arrival_sample;note\r\n;;;\r\na;Validation;12,5;é\r\n"
    (tmp_path / "metadata.csv").write_bytes(text.encode(encoding))
    (info,) = open_dataset(tmp_path).traces
    assert (info.name, info.split, info.arrivals) == ("a", "dev", {"P": 12.5})


@pytest.mark.parametrize(
    "text",
    [
        'sep=,\nOur picks\n\n"Trace Name","trace P arrival sample"\na,"1,200.5"\n',
        "trace_name;trace_p_arrival_sample\na;1.200,5\n",
        "trace_name\ttrace_p_arrival_sample\ra\t1\xa0200,5\t\r",
    ],
)
def test_titles_loose_headings_and_grouped_digits(tmp_path, text):
    one_trace(tmp_path)
    (tmp_path / "metadata.csv").write_bytes(text.encode())
    assert open_dataset(tmp_path).traces[0].arrivals == {"P": 1200.5}


@pytest.mark.parametrize(("rate", "sample"), [("100,0", 1200), ("100.0", 1.2)])
def test_a_point_marks_thousands_beside_decimal_commas(tmp_path, rate, sample):
    one_trace(tmp_path)
    header = "trace_name;trace_sampling_rate_hz;trace_p_arrival_sample"
    (tmp_path / "metadata.csv").write_text(f"{header}\na;{rate};1.200\n")
    assert open_dataset(tmp_path).traces[0].arrivals == {"P": sample}


def test_an_unquoted_decimal_comma_is_not_read_as_the_next_column(tmp_path):
    one_trace(tmp_path)
    (tmp_path / "metadata.csv").write_text("trace_name,trace_p_arrival_sample\na,12,5\n")
    with pytest.raises(ConvertError, match="line 2: 3 values"):
        open_dataset(tmp_path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"trace_p_arrival_sample": "soon"}, "line 2: trace_p_arrival_sample is 'soon'"),
        ({"trace_p_arrival_sample": "1,200"}, "decimals or thousands"),
        ({"split": "holdout"}, "train, dev or test"),
        ({"data_format": {"sampling_rate": None}}, "trace_sampling_rate_hz"),
        ({"trace_sampling_rate_hz": 0}, "from 1 Hz"),
        ({"trace_name": "b"}, "cannot read trace 'b'"),
        ({"trace_name": "a$x"}, "cannot read trace"),
        ({"array": ZNE.T}, r"shape \[200, 3\] does not fit"),
    ],
)
def test_bad_data_name_their_cause(tmp_path, settings, message):
    with pytest.raises(ConvertError, match=message):
        dataset = one_trace(tmp_path, **settings)
        dataset.waveform(dataset.traces[0])


def test_missing_and_damaged_files(tmp_path):
    with pytest.raises(ConvertError, match="has no metadata"):
        open_dataset(tmp_path)
    (tmp_path / "metadata.csv").write_text("trace_name\na\n")
    with pytest.raises(ConvertError, match=r"waveforms\.hdf5 is missing"):
        open_dataset(tmp_path)
    (tmp_path / "waveforms.hdf5").write_text("version https://git-lfs")
    with pytest.raises(ConvertError, match="as HDF5"):
        open_dataset(tmp_path)


def test_the_performer_papers_windows(tmp_path):
    windows = np.random.default_rng(0).normal(size=(3, 400, 3)).astype(np.float32)
    dataset = open_dataset(write_windows(tmp_path / "paper.h5", windows, [0.0, 1.0, 2.0]))
    assert dataset.prefiltered_windows
    labels = [(info.arrivals, info.is_noise) for info in dataset.traces]
    assert labels == [({"P": 200}, False), ({"S": 200}, False), ({}, True)]
    np.testing.assert_array_equal(dataset.waveform(dataset.traces[-1]), windows[2])


@pytest.mark.parametrize(
    ("shape", "labels", "message"),
    [((2, 3, 400), [0, 1], "must be"), ((2, 400, 3), [0], "one label"), ((2, 400, 3), [0, 3], "other than")],
)
def test_bad_windows_are_refused(tmp_path, shape, labels, message):
    with pytest.raises(ConvertError, match=message):
        open_dataset(write_windows(tmp_path / "paper.h5", np.zeros(shape), labels))


def test_millions_of_windows_stay_on_disk(tmp_path):
    with h5py.File(tmp_path / "paper.h5", "w") as file:
        file.create_dataset("X", (4_000_000, 400, 3), "f4", chunks=(1, 400, 3))
        file.create_dataset("Y", (4_000_000,), "u1")
    tracemalloc.start()
    dataset = open_dataset(tmp_path / "paper.h5")
    dataset.waveform(dataset.traces[3_999_999])
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 100e6
