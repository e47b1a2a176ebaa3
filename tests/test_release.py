"""The public surface of each release. Anything may be added to it, and nothing may go.

The lists are in release_0_1.py and release_0_2.py. They were read off the releases, so a failure here is mended in
the product and never in a list.
"""

import contextlib
import importlib
import inspect
import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio
import typer.main

import lsdpf
import lsdpf_pipeline
import release_0_1
import release_0_2
from helpers import write
from lsdpf_cli.main import app

RELEASES = {"0.1.0": release_0_1, "0.2.0": release_0_2}
PROGRAM = typer.main.get_command(app)
NOTHING_TO_SOLVE = r"--graph is missing|give either --pairs"

EXTRACT = """<osm version="0.6">
<node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.004"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
</osm>"""
SQUARE = """<osm version="0.6">
<node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.004"/>
<node id="3" lat="0.004" lon="0.004"/><node id="4" lat="0.004" lon="0"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/></way>
<way id="3"><nd ref="3"/><nd ref="4"/><tag k="highway" v="primary"/></way>
<way id="4"><nd ref="4"/><nd ref="1"/><tag k="highway" v="residential"/></way>
</osm>"""
# Each action of a file of changes, and each way to name arcs.
CHANGES = """project,action,way_id,source,target,insecurity,wkt
a,track,1,,,,
b,lane,,,,,"LINESTRING (0.004 0, 0.004 0.004)"
c,calm,3,,,,
d,set,4,,,40,
e,close,,4,3,,
f,new,,,,,"LINESTRING (0.002 0, 0.002 0.004)"
"""
TNTP = """<NUMBER OF NODES> 2
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 1
<END OF METADATA>
1 2 900 445 1.5 0.15 4 30 0 1 ;
"""
INPUTS = {
    "city.osm": EXTRACT,
    "arcs.gr": "p sp 2 1\na 1 2 5\n",
    "nodes.co": "p aux sp co 2\nv 1 0 0\nv 2 4000 0\n",
    "places.csv": "id,lon,lat,jobs\nhome,0,0,1\nwork,0.004,0,2\n",
    "trips.csv": "source_lon,source_lat,target_lon,target_lat,trips\n0.0001,0.0001,0.004,0.0001,3\n",
    "decimal.csv": "source,target,a,b\n1,2,0.5,1.5\n",
    "square.osm": SQUARE,
    "changes.csv": CHANGES,
    "net.tntp": TNTP,
    "nodes.csv": "id,lon,lat\n1,0,0\n2,0.004,0\n",
    "feet.csv": "id,x,y\n1,1000,1000\n2,1445,1000\n",
    "lines.csv": 'minutes,wkt\n2,"LINESTRING (0 0, 0.004 0)"\n',
    "named.csv": 'source,target,length,wkt\n7,8,445,"LINESTRING (0 0, 0.004 0)"\n',
    "three.csv": "source,target,a,b,c\n1,2,1,2,3\n",
    "cells.csv": "id,lon,lat,jobs,people,district\nhome,0.001,0.0001,1,5,west\nwork,0.0039,0.003,2,1,east\n",
}

QUESTION = "--opportunities jobs --budget 1000,2000"
GROUPS = "--population people --by district"
# They run in this order. What a command prints goes to the file after its ">".
WRITING_COMMANDS = [
    "import osm city.osm --out osm.parquet",
    "import dimacs arcs.gr arcs.gr --coords nodes.co --out dimacs.parquet",
    "pairs --graph osm.parquet --count 2 --out pairs.parquet",
    "run --graph osm.parquet --origins places.csv --routes all --workers 0 --out places",
    "run --graph osm.parquet --pairs trips.csv --workers 0 --out trips",
    "run --graph decimal.csv --pairs pairs.parquet --workers 0 --out decimal",
    "access places --opportunities jobs --budget 500,5000 --nearest 1 --geometry --out access.parquet",
    "export routes places --out routes.parquet",
    "export flows places --out flows.parquet",
    "summary places --json > summary.json",
    # Other importers.
    "import osm square.osm --out square.parquet",
    "import osm square.osm --elevation heights.tif --out hills.parquet",
    "import tntp net.tntp --nodes nodes.csv --out tntp.parquet",
    "import tntp net.tntp --nodes feet.csv --out tntp-in-feet.parquet",
    "import lines lines.csv --out lines.parquet",
    "import lines named.csv --share none --out named-lines.parquet",
    # Places on nodes, and three costs. Four or three would need kernels that only slow tests compile.
    "run --graph three.csv --costs a,b,c --nodes nodes.csv --origins places.csv --destinations places.csv"
    " --snap node --routes picks --epsilon 0.1 --workers 0 --out three",
    "summary three --json > three-summary.json",
    "access three --opportunities jobs --budget 9,9,9 --out three-access.parquet > three-access.csv",
    "export routes three --out three-routes.parquet",
    # Places in the middle of streets, before and after a scenario.
    "scenario --graph square.parquet --changes changes.csv --out scenario.parquet > scenario.csv",
    "run --graph square.parquet --origins cells.csv --routes picks --workers 0 --out before",
    "run --graph scenario.parquet --origins cells.csv --workers 0 --out after",
    f"access before {QUESTION} {GROUPS} --out groups.parquet > groups.csv",
    f"compare before after {QUESTION} {GROUPS} --geometry --out compare.parquet > compare.csv",
    f"rank before {QUESTION} --changes changes.csv --select-km 1 --workers 0 --out rank.parquet > rank.csv",
    "route --graph square.parquet --from 1 --to 3 > route.csv",
]


def call(command):
    """Run a command in this process, and return what it prints."""
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as printed:
        status = PROGRAM.main(command.split(), standalone_mode=False)
    assert not status
    printed.seek(0)
    return printed.read()


def write_heights(name):
    """Write a raster that rises to the east under SQUARE."""
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.001, 0, -0.002, 0, -0.001, 0.006)}
    with rasterio.open(name, "w", width=8, height=8, count=1, dtype="float32", **place) as raster:
        raster.write(np.tile(np.arange(100, 140, 5), (1, 8, 1)))


@contextlib.contextmanager
def working_in(folder):
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSDPF_CACHE_DIR", str(folder / "cache"))
        yield


def write_everything():
    """Write the inputs to the working folder, and then one of each file that the commands write."""
    for name, content in INPUTS.items():
        write(name, content)
    write_heights("heights.tif")
    for line in WRITING_COMMANDS:
        command, _, printed_file = line.partition(" > ")
        printed = call(command)
        if printed_file:
            write(printed_file, printed)


def return_everything():
    """Return one of each thing that the Python functions give, by name, from the files of `write_everything`."""
    run = lsdpf_pipeline.Run("before")
    question = {"opportunities": "jobs", "budgets": [(1000, 2000)]}
    groups = {"means": True, "population": "people", "by": "district"}
    graph = lsdpf.Graph.from_arrays([1], [2], [1], [2], [3])
    front = lsdpf.solve(graph, 1, 2, routes=True)
    return {
        "Graph": graph,
        "Front": front,
        "Run": run,
        "Run.report": lsdpf_pipeline.Run("decimal").report(),
        "Front.to_table": front.to_table(),
        "Run.fronts": run.fronts(),
        "Run.stats": run.stats(),
        "Run.access": run.access(**question, nearest=1, geometry=True),
        "Run.access, means": run.access(**question, **groups),
        "Run.routes": run.routes(),
        "Run.flows": run.flows(),
        "compare": lsdpf_pipeline.compare("before", "after", **question, geometry=True),
        "compare, means": lsdpf_pipeline.compare("before", "after", **question, **groups),
        "pairs": lsdpf_pipeline.pairs("square.parquet", 2),
        "rank": lsdpf_pipeline.rank(run, **question, select_km=1, workers=0),
        "route": lsdpf_pipeline.route("square.parquet", 1, 3),
        "scenario": lsdpf_pipeline.scenario("square.parquet", "changes.csv", out="again.parquet"),
    }


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A folder with one of each file that the commands write."""
    folder = tmp_path_factory.mktemp("release")
    with working_in(folder):
        write_everything()
    return folder


@pytest.fixture(scope="module")
def returned(written):
    """One of each thing that the Python functions give, by name."""
    with working_in(written):
        return return_everything()


def cases(list_name):
    """Return a test case for each key of a list, with what is released under it, in every release."""
    return [
        pytest.param(key, released, id=f"{version}-{key}")
        for version, release in RELEASES.items()
        for key, released in getattr(release, list_name).items()
    ]


def command_at(path):
    """Return the command that is spelt as in "lsdpf-batch import osm"."""
    command = PROGRAM
    for name in path.split()[1:]:
        command = command.commands[name]
    return command


def names_by_parameter(path):
    """Return each parameter of a command with its flags, or with its place if it is a positional argument."""
    names = {}
    place = 0
    for parameter in command_at(path).params:
        if parameter.param_type_name == "option":
            names[parameter] = [*parameter.opts, *parameter.secondary_opts]
        else:
            place += 1
            names[parameter] = [str(place)]
    return names


def trait(parameter):
    """Return what the lists add to the name of a command's parameter, as release_0_2.COMMANDS explains."""
    if parameter.param_type_name != "option":
        return f":{parameter.metavar}"
    if parameter.is_flag:
        return ":switch"
    if parameter.multiple:
        return ":repeatable"
    if parameter.default is not None:
        return f"={parameter.default}"
    return ""


def spellings(path):
    """Return the flags of a command and the places of its positional arguments, with their traits and without."""
    found = []
    for parameter, names in names_by_parameter(path).items():
        for name in names:
            found += [name, name + trait(parameter)]
    return found


def required(path):
    """Return the flags, and the places of the positional arguments, that a command cannot do without."""
    return [names[0] for parameter, names in names_by_parameter(path).items() if parameter.required]


def signature_of(dotted_name):
    """Return the signature of what is named as in "lsdpf.Graph.from_arrays"."""
    package, *path = dotted_name.split(".")
    function = importlib.import_module(package)
    for part in path:
        function = getattr(function, part)
    return inspect.signature(function)


def with_default(parameter):
    """Return a function's parameter as `name=default`, or as its name if it has no default."""
    if parameter.default is parameter.empty:
        return parameter.name
    return f"{parameter.name}={parameter.default!r}"


def without_defaults(parameters):
    return [parameter.partition("=")[0] for parameter in parameters.split()]


def typed_columns(table):
    def kind(of):
        return f"list<{of.value_type}>" if pa.types.is_list(of) else str(of)

    return [f"{column.name}:{kind(column.type)}" for column in table.schema]


def columns(path):
    """Return the columns of a Parquet file or folder with their types, or the header of a CSV file."""
    if path.suffix == ".csv":
        header = path.read_text().splitlines()[0]
        return header.replace('"', "").split(",")
    return typed_columns(pq.read_table(path))


def keys(value, prefix=""):
    """The dotted paths to the leaves of a JSON value. The items of a list share theirs."""
    if isinstance(value, dict):
        return [path for key, item in value.items() for path in keys(item, f"{prefix}{key}.")]
    if isinstance(value, list) and value:
        return keys(value[0], prefix)
    return [prefix.removesuffix(".")]


def missing(released, found):
    return [name for name in released.split() if name not in found]


@pytest.mark.parametrize(("command", "released"), cases("COMMANDS"))
def test_commands_keep_their_arguments_and_flags(command, released):
    assert missing(released, spellings(command)) == []
    assert "Usage" in call(command.removeprefix("lsdpf-batch") + " -h")


@pytest.mark.parametrize("command", release_0_2.COMMANDS)
def test_commands_need_no_more_than_they_did(command):
    assert set(required(command)) <= set(release_0_2.REQUIRED.get(command, "").split())


@pytest.mark.parametrize(("flag", "choices"), release_0_2.CHOICES.items())
def test_the_flags_of_run_keep_their_choices(flag, choices):
    for choice in choices.split():
        with pytest.raises(lsdpf_pipeline.InputError, match=NOTHING_TO_SOLVE):
            call(f"run {flag} {choice}")


@pytest.mark.parametrize("command", release_0_2.OTHER_CHOICES)
def test_other_commands_keep_their_choices(written, command):
    with working_in(written):
        call(command)


@pytest.mark.parametrize(("key", "values"), cases("OPTIONS"))
def test_options_are_still_taken_from_config_files_and_from_python(key, values):
    """An option that is understood gets as far as the complaint that there is nothing to solve."""
    for value in values:
        files = [write(f"{name}.toml", f"{name} = {json.dumps(value)}") for name in (key, key.replace("_", "-"))]
        for given in ({key: value}, *({"config": file} for file in files)):
            with pytest.raises(lsdpf_pipeline.InputError, match=NOTHING_TO_SOLVE):
                lsdpf_pipeline.run(**given)


def test_options_keep_their_defaults(written):
    run = lsdpf_pipeline.run(written / "decimal.csv", written / "pairs.parquet", workers=0)
    options = run.manifest["options"]
    assert {key: options[key] for key in release_0_2.OPTION_DEFAULTS} == release_0_2.OPTION_DEFAULTS


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_the_cycling_profile_keeps_its_keys(release):
    """A profile that sets every key is accepted."""
    lines = [
        f"{section}.{key} = {value}".lstrip(".")
        for sections, value in ((release.PROFILE_NUMBERS, 2), (release.PROFILE_LISTS, []))
        for section, names in sections.items()
        for key in names.split()
    ]
    write("profile.toml", "\n".join(lines))
    write("city.osm", EXTRACT)
    call("import osm city.osm --profile profile.toml --out osm.parquet")


@pytest.mark.parametrize(("package", "released"), cases("NAMES"))
def test_packages_keep_their_names(package, released):
    module = importlib.import_module(package)
    assert missing(released, [name for name in module.__all__ if hasattr(module, name)]) == []


@pytest.mark.parametrize("name", release_0_1.PARAMETERS)
def test_functions_keep_their_parameters_and_need_no_more(name):
    signature = signature_of(name)
    positional, named = (names.split() for names in release_0_1.PARAMETERS[name])
    assert list(signature.bind(*positional).arguments) == positional
    signature.bind(**dict.fromkeys(positional + named))


@pytest.mark.parametrize(("name", "released"), release_0_2.SIGNATURES.items(), ids=release_0_2.SIGNATURES)
def test_functions_keep_their_order_keywords_and_defaults(name, released):
    """Each parameter can still be given as it was, and no new one has to be."""
    signature = signature_of(name)
    before_star, _, after_star = released.partition("*")
    every_parameter = f"{before_star} {after_star}"
    defaults = [with_default(parameter) for parameter in signature.parameters.values()]
    assert missing(every_parameter, [*signature.parameters, *defaults]) == []

    positional = without_defaults(before_star)
    assert list(signature.bind_partial(*positional).arguments) == positional
    signature.bind(**dict.fromkeys(without_defaults(every_parameter)))
    needed = [parameter for parameter in every_parameter.split() if "=" not in parameter]
    signature.bind(**dict.fromkeys(needed))


def test_results_and_errors_keep_their_attributes(written):
    """The attributes still hold what they did, and the errors are caught as before."""
    front = lsdpf.Front([1], [2])
    assert (front.cost1, front.cost2, front.routes, len(front)) == ([1], [2], None, 1)
    run = lsdpf_pipeline.Run(written / "places")
    assert run.complete is True and run.unsolved == 0
    assert isinstance(run.manifest, dict)
    for release in RELEASES.values():
        assert missing(release.MANIFEST_KEYS, keys(run.manifest)) == []
        assert missing(release.SUMMARY_KEYS, keys(run.summary())) == []
    for table in (run.fronts(), run.stats(), run.sql("FROM fronts, stats, origins, destinations")):
        assert isinstance(table, pa.Table)
    assert issubclass(lsdpf_pipeline.InputError, ValueError) and issubclass(lsdpf_pipeline.RunStopped, RuntimeError)


@pytest.mark.parametrize("name", release_0_2.ATTRIBUTES)
def test_objects_keep_their_methods_and_attributes(returned, name):
    assert missing(release_0_2.ATTRIBUTES[name], dir(returned[name])) == []


@pytest.mark.parametrize("name", release_0_2.RETURNED_COLUMNS)
def test_functions_keep_the_columns_and_types_that_they_return(returned, name):
    assert missing(release_0_2.RETURNED_COLUMNS[name], typed_columns(returned[name])) == []


@pytest.mark.parametrize(("file", "released"), cases("COLUMNS"))
def test_files_keep_their_columns_and_types(written, file, released):
    assert missing(released, columns(written / file)) == []


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_json_keeps_its_keys_and_statuses(written, release):
    manifest = json.loads((written / "places/manifest.json").read_text())
    summary = json.loads((written / "summary.json").read_text())
    assert missing(release.MANIFEST_KEYS, keys(manifest)) == []
    assert missing(release.SUMMARY_KEYS, keys(summary)) == []


@pytest.mark.parametrize("file", release_0_2.FURTHER_KEYS)
def test_json_keeps_the_keys_that_only_some_runs_have(written, file):
    assert missing(release_0_2.FURTHER_KEYS[file], keys(json.loads((written / file).read_text()))) == []
