import re

import pytest

from seisync.errors import InputError
from seisync.layers import builtin_layers
from seisync.workspace import Workspace
from tests.wording import assert_chinese, english_in


def opened(folder, text, encoding="utf-8"):
    (folder / "seisync.toml").write_text(text, encoding=encoding)
    try:
        return Workspace.open(folder)
    except InputError as error:
        assert_chinese(str(error))
        raise


def test_every_mistake_is_reported_at_once_with_its_key(tmp_path):
    text = """
        titel = "x"
        region.code = "山西"
        gates.max_missing_share = 40
        [sources.tiles]
        crs = "mars"
        layers.middle_school.mode = "detect"
        layers.universty = {}
        [layers.hospital]
        move_m = -1
        register_source = "nhc"
        [layers.depot]
        label = "Depots"
    """
    with pytest.raises(InputError) as raised:
        opened(tmp_path, text)
    assert {line.split(":")[0].strip() for line in str(raised.value).splitlines()[1:]} == {
        "titel",
        "region.code",
        "gates.max_missing_share",
        "sources.tiles.crs",
        "sources.tiles.layers.middle_school.mode",
        "sources.tiles.layers.universty",
        "layers.hospital.move_m",
        "layers.hospital.register_source",
        "layers.depot.label_zh",
        "layers.depot.id_prefix",
    }
    assert "did you mean university?" in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_opens_as_notepad_saves_it(tmp_path, encoding):
    assert opened(tmp_path, 'title = "山西"\r\nregion.code = 140000', encoding).settings.title == "山西"


@pytest.mark.parametrize(
    ("text", "encoding", "cause"),
    [('\ntitle = "山西省"', "gbk", "line 2: the text is not UTF-8"), ("title = “x”", "utf-8", "line 1")],
)
def test_an_unreadable_file_names_the_line(tmp_path, text, encoding, cause):
    with pytest.raises(InputError, match=cause):
        opened(tmp_path, text, encoding)


def test_a_source_must_feed_a_layer_or_be_its_register(tmp_path):
    text = 'region.code = 140000\nsources.moe.authority = "register"\n'
    with pytest.raises(InputError, match=r"sources\.moe\.layers"):
        opened(tmp_path, text)
    assert (
        opened(tmp_path, text + 'layers.university.register_source = "moe"').settings.sources["moe"].layers
        == {}
    )


def test_a_mistake_never_quotes_an_address_or_a_secret(tmp_path):
    text = 'region.code = 140000\n[sources.a]\nkind = "http"\nlayers.square = {}\n'
    with pytest.raises(InputError, match=r"(?s)sources\.a\.url.*sources\.a\.secret_env") as raised:
        opened(tmp_path, text + 'url = "http://me:sesame@127.0.0.1/x"\nsecret_env = "sesame"')
    assert "sesame" not in str(raised.value)


def test_a_layers_own_limits_override_the_shared_ones(tmp_path):
    text = "region.code = 140000\ngates = {max_offset_m = 50, tolerated_rows = 0}\n"
    text += "layers.square.gates.max_offset_m = 70"
    layers = opened(tmp_path, text).layers
    assert [
        (layers[n].gates.max_offset_m, layers[n].gates.tolerated_rows) for n in ("hospital", "square")
    ] == [(50, 0), (70, 0)]


def test_the_commented_examples_work_and_state_the_true_defaults(tmp_path):
    made = Workspace.create(tmp_path, "140000")
    text = re.sub(
        r"(?m)^# (\[+\w[\w.]*\]+$|\w+ = )", r"\1", (tmp_path / "seisync.toml").read_text(encoding="utf-8")
    )
    uncommented = opened(tmp_path, text)
    assert list(uncommented.settings.sources["tiles"].layers) == ["university", "middle_school"]
    # One example maps the shelters' export, and the shared approvals replace the earthquakes' own.
    assert {name for name, layer in builtin_layers().items() if uncommented.layers[name] != layer} == {
        "shelter",
        "earthquake",
    }
    assert uncommented.config_hash != made.config_hash


def test_init_refuses_a_name_and_an_existing_workspace(cli, tmp_path):
    assert "six digits" in cli("init", tmp_path / "w", "--region", "山西").err
    assert not (tmp_path / "w").exists()
    assert [cli("init", tmp_path / "w", "--region", "140000").status for _ in range(2)] == [0, 2]
    assert "is not a workspace" in cli("status", "-w", tmp_path).err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('region.boundaries_crs = "gcj2"', "region.boundaries_crs: 'gcj2' is not a coordinate system"),
        ('sources.a = { unit = "万元", layers.economy = {} }', "setting (did you mean units?)"),
        ("layers.hospital.long_move = 500", "setting (did you mean long_move_m?)"),
        ('crs = "gcj02"', "crs: there is no such setting. Check its spelling and its table"),
        ('sources.a = { coverage = ["110101"], layers.square = {} }', "sources.a.coverage: no code is in"),
    ],
)
def test_a_slip_is_caught_before_any_work(tmp_path, text, said):
    with pytest.raises(InputError, match=re.escape(said)):
        opened(tmp_path, f'region.code = "140000"\n{text}')


def test_a_layer_that_crosses_the_border_may_be_covered_beyond_it(tmp_path):
    text = 'region.code = "140000"\nsources.a = { coverage = ["130000"], layers.fault = {} }'
    assert opened(tmp_path, text).settings.sources["a"].coverage == ("130000",)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("title = 1", "title: Input should be a valid string (found 1)"),
        ('synthetic = "是"', "Input should be a valid boolean, unable to interpret input"),
        ('vocabulary = "a.toml"', "Input should be a valid tuple"),
        ("gates = 1", "Input should be a valid dictionary or instance of GateLimits"),
        ('gates.max_offset_m = "远"', "unable to parse string as a number"),
        ("gates.tolerated_rows = 1.5", "got a number with a fractional part"),
        ("evaluation.region_km = 10", "Input should be greater than or equal to 150 (found 10)"),
        ('approval.add = "yes"', "Input should be 'auto', 'sample' or 'review'"),
        ("risk.intensity_from_g = [1, 2, 3, 4, 5, 6]", "at most 5 items"),
        ('housekeeping.backup_folder = ""', "at least 1 character"),
        ('pages.tile_url = "x"', "as in http://tiles.example/{z}/{x}/{y}.png"),
        ('webhooks = [{ url_env = "a" }]', "webhooks.1.url_env: String should match pattern"),
        ('sources.a = { kind = "fdsn", start = "2026/01/01" }', "invalid date separator"),
        ("title", "Expected '=' after a key in a key/value pair (at end of document)"),
        ('title = "a\nb = 1', "Illegal character"),
        (r'title = "D:\data"', "Unescaped"),
        ("[gates]\n[gates]", "Cannot declare ('gates',) twice"),
        ('title = "a"\ntitle = "b"\n', "Cannot overwrite a value (at line 3, column 12)"),
    ],
)
def test_the_libraries_complaints_keep_their_english_and_have_chinese(tmp_path, text, said):
    with pytest.raises(InputError, match=re.escape(said)):
        opened(tmp_path, f'region.code = "140000"\n{text}')


def test_the_chinese_configuration_differs_only_in_its_explanations(tmp_path, monkeypatch):
    def written(language):
        monkeypatch.setattr("seisync.workspace.folder.current_language", lambda: language)
        made = Workspace.create(tmp_path / language, "140000")
        text = (made.root / "seisync.toml").read_text(encoding="utf-8")
        settings = re.findall(r"(?m)^(?:# +)?(\[+[\w.]+\]+$|[\w.]+ = .*?)(?: +# .*)?$", text)
        return text, (settings, made.config_hash)

    (chinese, settings), (_, english_settings) = written("zh"), written("en")
    assert settings == english_settings
    assert len(settings[0]) > 60
    assert english_in(chinese) == []
