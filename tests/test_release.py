"""The public surface of release 0.1.0 (commit cdd6c0b). Anything may be added to it, and nothing may go.

The lists were read off the release, so a failure here is mended in the product and never in a list.
"""

import contextlib
import importlib
import inspect
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import typer.main
from typer.testing import CliRunner

import lsdpf
import lsdpf_pipeline
from helpers import write
from lsdpf_cli.main import app
from release_0_1 import (
    COLUMNS,
    COMMANDS,
    MANIFEST_KEYS,
    NAMES,
    OPTIONS,
    PARAMETERS,
    PROFILE_LISTS,
    PROFILE_NUMBERS,
    SUMMARY_KEYS,
)

EXTRACT = """<osm version="0.6">
<node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.004"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
</osm>"""


def call(command):
    result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A folder with one of each file that the commands write."""
    folder = tmp_path_factory.mktemp("release")
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSDPF_CACHE_DIR", str(folder / "cache"))
        write("city.osm", EXTRACT)
        write("arcs.gr", "p sp 2 1\na 1 2 5\n")
        write("nodes.co", "p aux sp co 2\nv 1 0 0\nv 2 4000 0\n")
        write("places.csv", "id,lon,lat,jobs\nhome,0,0,1\nwork,0.004,0,2\n")
        write("trips.csv", "source_lon,source_lat,target_lon,target_lat,trips\n0.0001,0.0001,0.004,0.0001,3\n")
        write("decimal.csv", "source,target,a,b\n1,2,0.5,1.5\n")
        for command in (
            "import osm city.osm --out osm.parquet",
            "import dimacs arcs.gr arcs.gr --coords nodes.co --out dimacs.parquet",
            "pairs --graph osm.parquet --count 2 --out pairs.parquet",
            "run --graph osm.parquet --origins places.csv --routes all --workers 0 --out places",
            "run --graph osm.parquet --pairs trips.csv --workers 0 --out trips",
            "run --graph decimal.csv --pairs pairs.parquet --workers 0 --out decimal",
            "access places --opportunities jobs --budget 500,5000 --nearest 1 --geometry --out access.parquet",
            "export routes places --out routes.parquet",
            "export flows places --out flows.parquet",
        ):
            call(command)
        write("summary.json", call("summary places --json"))
    return folder


def spellings(path):
    """The flags of a command, and the places of its positional arguments."""
    command = typer.main.get_command(app)
    for name in path.split()[1:]:
        command = command.commands[name]
    flags = [param for param in command.params if param.param_type_name == "option"]
    places = [str(place + 1) for place in range(len(command.params) - len(flags))]
    return places + [name for flag in flags for name in (*flag.opts, *flag.secondary_opts)]


def columns(path):
    def kind(of):
        return f"list<{of.value_type}>" if pa.types.is_list(of) else str(of)

    return [f"{column.name}:{kind(column.type)}" for column in pq.read_table(path).schema]


def keys(value, prefix=""):
    """The dotted paths to the leaves of a JSON value. The items of a list share theirs."""
    if isinstance(value, dict):
        return [path for key, item in value.items() for path in keys(item, f"{prefix}{key}.")]
    if isinstance(value, list) and value:
        return keys(value[0], prefix)
    return [prefix.removesuffix(".")]


def missing(released, found):
    return [name for name in released.split() if name not in found]


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_keep_their_arguments_and_flags(command):
    assert missing(COMMANDS[command], spellings(command)) == []
    assert "Usage" in call(command.removeprefix("lsdpf-batch") + " -h")


@pytest.mark.parametrize("key", OPTIONS)
def test_options_are_still_taken_from_config_files_and_from_python(key):
    """An option that is understood gets as far as the complaint that there is nothing to solve."""
    for value in OPTIONS[key]:
        files = [write(f"{name}.toml", f"{name} = {json.dumps(value)}") for name in (key, key.replace("_", "-"))]
        for given in ({key: value}, *({"config": file} for file in files)):
            with pytest.raises(lsdpf_pipeline.InputError, match=r"--graph is missing|give either --pairs"):
                lsdpf_pipeline.run(**given)


def test_the_cycling_profile_keeps_its_keys():
    lines = [
        f"{section}.{key} = {value}".lstrip(".")
        for sections, value in ((PROFILE_NUMBERS, 2), (PROFILE_LISTS, []))
        for section, names in sections.items()
        for key in names.split()
    ]
    write("profile.toml", "\n".join(lines))
    write("city.osm", EXTRACT)
    call("import osm city.osm --profile profile.toml --out osm.parquet")


@pytest.mark.parametrize("package", NAMES)
def test_packages_keep_their_names(package):
    module = importlib.import_module(package)
    assert missing(NAMES[package], [name for name in module.__all__ if hasattr(module, name)]) == []


@pytest.mark.parametrize("name", PARAMETERS)
def test_functions_keep_their_parameters_and_need_no_more(name):
    package, *path = name.split(".")
    function = importlib.import_module(package)
    for part in path:
        function = getattr(function, part)
    signature = inspect.signature(function)
    positional, named = (names.split() for names in PARAMETERS[name])
    assert list(signature.bind(*positional).arguments) == positional
    signature.bind(**dict.fromkeys(positional + named))


def test_results_and_errors_keep_their_attributes(written):
    front = lsdpf.Front([1], [2])
    assert (front.cost1, front.cost2, front.routes, len(front)) == ([1], [2], None, 1)
    run = lsdpf_pipeline.Run(written / "places")
    assert run.complete is True and run.unsolved == 0
    assert isinstance(run.manifest, dict) and missing(MANIFEST_KEYS, keys(run.manifest)) == []
    assert missing(SUMMARY_KEYS, keys(run.summary())) == []
    for table in (run.fronts(), run.stats(), run.sql("FROM fronts, stats, origins, destinations")):
        assert isinstance(table, pa.Table)
    assert issubclass(lsdpf_pipeline.InputError, ValueError) and issubclass(lsdpf_pipeline.RunStopped, RuntimeError)


@pytest.mark.parametrize("file", COLUMNS)
def test_files_keep_their_columns_and_types(written, file):
    assert missing(COLUMNS[file], columns(written / file)) == []


@pytest.mark.parametrize(
    ("file", "released"),
    [("places/manifest.json", MANIFEST_KEYS), ("summary.json", SUMMARY_KEYS)],
    ids=["manifest", "summary"],
)
def test_json_keeps_its_keys_and_statuses(written, file, released):
    assert missing(released, keys(json.loads((written / file).read_text()))) == []
