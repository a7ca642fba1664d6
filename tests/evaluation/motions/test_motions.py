import numpy as np
import pandas as pd
import pytest
from eqsig import sdof
from scipy.integrate import cumulative_trapezoid

from seisync.errors import InputError
from seisync.evaluation.motions.envelope import Envelope
from seisync.evaluation.motions.files import read_spectrum
from seisync.evaluation.motions.synthesis import synthesise
from seisync.evaluation.motions.target import CONTROL_PERIODS_S, Spectrum
from tests.wording import assert_chinese

PERIODS = np.array([0, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 5, 6])
UNIFORM_HAZARD = np.array([200, 250, 370, 460, 500, 470, 380, 250, 165, 118, 68, 44, 22, 9, 6.5])
SOFT_SITE = np.array([30, 30, 32, 35, 40, 44, 48, 46, 68, 110, 32, 15, 8, 3.6, 2.6])
SHORT = Envelope(2, 7, 0.4)
BRIEFLY = ("--rise", 2, "--plateau", 7, "--decay", 0.4)


def written(folder, text, encoding="utf-8"):
    (path := folder / "spectrum.csv").write_text(text, encoding=encoding)
    return path


def table_of(folder, periods, values):
    return written(folder, pd.DataFrame({"period_s": periods, "sa_gal": values}).to_csv(index=False))


def test_the_control_points():
    hertz = np.sort(1 / CONTROL_PERIODS_S).round(6)
    assert (len(hertz), hertz[0], hertz[-3:].tolist()) == (72, 0.2, [20, 22, 25])
    assert set(np.diff(hertz).round(6)) == {0.1, 0.15, 0.2, 0.25, 0.5, 1, 2, 3}


def test_the_written_files_pass_by_another_library(cli, tmp_path):
    path = table_of(tmp_path, PERIODS, UNIFORM_HAZARD)
    for count in (2, 1):
        done = cli("motions", path, "--count", count, "--seed", 5, "--out", tmp_path / str(count), *BRIEFLY)
        assert done.status == 0
    files = sorted((tmp_path / "2").iterdir())
    assert [each.name for each in files] == ["motion-01.csv", "motion-02.csv"]
    assert files[0].read_bytes() == (tmp_path / "1" / "motion-01.csv").read_bytes()

    periods = np.union1d(PERIODS[1:], CONTROL_PERIODS_S)
    wanted = np.exp(np.interp(np.log(periods), np.log(PERIODS[1:]), np.log(UNIFORM_HAZARD[1:])))
    frames = [pd.read_csv(each) for each in files]
    for frame in frames:
        assert list(frame) == ["time_s", "acceleration_gal"]
        times, motion = frame.to_numpy().T
        moved, _, absolute = sdof.response_series(motion, times[1], periods, 0.05)
        assert np.abs(absolute).max(axis=1) == pytest.approx(wanted, rel=0.042)
        assert np.abs(moved).max(axis=1) * (2 * np.pi / periods) ** 2 == pytest.approx(wanted, rel=0.042)
        assert np.abs(motion).max() == pytest.approx(200, rel=0.04)
        velocity = cumulative_trapezoid(motion, times, initial=0)
        for series in (velocity, cumulative_trapezoid(velocity, times)):
            assert abs(series[-1]) < 0.01 * np.abs(series).max()
        assert max(motion[times < 0.7].std(), motion[times > 15].std()) < motion[abs(times - 5) < 3].std() / 5
    assert abs(np.corrcoef([frame["acceleration_gal"] for frame in frames])[0, 1]) < 0.16

    # The smaller set would leave a file of the larger among its own.
    assert "motion-02.csv" in cli("motions", path, "--count", 1, "--out", tmp_path / "2").err


def test_a_narrow_peak_fits_in_the_frequency_domain_too():
    target = Spectrum(PERIODS, SOFT_SITE)
    (first,), (second,) = (synthesise(target, 1, seed, SHORT) for seed in (1, 2))
    assert not np.array_equal(first.acceleration_gal, second.acceleration_gal)
    hertz, natural = np.fft.rfftfreq(2**16, first.step_s), 1 / CONTROL_PERIODS_S[:, None]
    gain = natural**2 / (natural**2 - hertz**2 + 0.1j * natural * hertz)
    peaks = np.abs(np.fft.irfft(gain * np.fft.rfft(first.acceleration_gal, 2**16))).max(axis=1)
    assert peaks == pytest.approx(target.at(CONTROL_PERIODS_S), rel=0.05)


def test_a_short_spectrum_is_fitted_where_it_runs_and_says_so(cli, tmp_path):
    path = table_of(tmp_path, PERIODS[3:12], UNIFORM_HAZARD[3:12])
    (note,) = cli("motions", path, "--count", 1, "--out", tmp_path / "out", "--json", *BRIEFLY).json["notes"]
    assert "from 0.1 s to 2 s, so 19 of the 72 control points have no target" in note


def test_an_impossible_spectrum_is_refused_and_nothing_is_written(cli, tmp_path):
    path = table_of(tmp_path, [0.4, 0.49, 0.5, 0.51, 0.6], [250, 250, 900, 250, 250])
    done = cli("motions", path, "--count", 1, "--out", tmp_path / "out", *BRIEFLY)
    assert (done.status, "No time history fits" in done.err, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("period_s,sa_gal\n1,98.0665\n0,196.133\n0.2,490.3325\n1,98.0665\n", "utf-8"),
        ("周期（s）,谱加速度（g）\nPGA,0.2\n0.2,0.5\n1,0.1\n", "gbk"),
        ("T(s),Sa(m/s²)\n0.2,4.903325\n1,0.980665\nPGA,1.96133\n", "utf-8"),
        ("序号,周期/s,反应谱值(cm/s2),阻尼比\n1,峰值,196.133,5%\n2,0.2,490.3325,5%\n3,1,98.0665,5%\n", "gbk"),
        ("周期,地震影响系数\n0,0.2\n0.2,0.5\n1,0.1\n", "utf-8"),
        ("period_s;sa_g\n0;0,2\n0,2;0,5\n1;0,1\n", "utf-8"),
        ("周期(s),Sa(m/s^2)\n0,1.96133\n0.2,4.903325\n1,0.980665\n", None),
    ],
)
def test_ways_to_write_one_spectrum(tmp_path, text, encoding):
    path = written(tmp_path, text, encoding or "utf-8")
    if not encoding:
        pd.read_csv(path).to_excel(path := tmp_path / "spectrum.xlsx", index=False)
    spectrum, _ = read_spectrum(path)
    assert spectrum.periods_s.tolist() == [0, 0.2, 1]
    assert spectrum.sa_gal == pytest.approx([196.133, 490.3325, 98.0665])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("period_s,sa\n0.1,2\n1,1\n", "does not say one unit"),
        ("frequency_hz,sa_gal\n1,200\n10,100\n", "needs one column of periods"),
        ("period_ms,sa_gal\n1,200\n10,100\n", "needs one column of periods"),
        ("period_s,sa_gal,psa_gal\n0.1,200,200\n1,100,100\n", "--column"),
        ("period_s,sa_gal\n0.1,200\n1,\n2,50\n", "row 3: sa_gal is ''"),
        ("period_s,sa_gal\n0.1,200\n1,0.1g\n2,50\n", "row 3: sa_gal is '0.1g'"),
        ("period_s,sa_gal\n0.1,200\n1,-5\n", "row 3: the acceleration"),
        ("period_s,sa_gal\n0.1,200\n100,5\n", "row 3: the period"),
        ("period_s,sa_gal\n0.1,200\n1,50\n1,60\n", "row 4: an earlier row"),
        ("period_s,sa_gal\n0,200\n1,50\n", "too few periods"),
        ("period_s,sa_gal,damping\n0.1,200,0.02\n1,50,0.02\n", "the damping is 0.02"),
    ],
)
def test_an_unusable_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as refused:
        read_spectrum(written(tmp_path, text))
    assert_chinese(str(refused.value))


@pytest.mark.parametrize("shape", [(3, 6, 0.2), (0, 10, 0.2), (3, 10, 0), (3, np.nan, 0.2), (3, 10, 0.001)])
def test_an_unusable_envelope(shape):
    with pytest.raises(InputError, match="envelope"):
        Envelope(*shape)
