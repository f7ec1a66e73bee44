"""The bundler gives each JavaScript module a scope of its own, and refuses what it cannot join."""

import pytest

from drt_abm.reports import style
from drt_abm.reports.bundler import script
from drt_abm.reports.page import ASSETS

_RUN = """async (source) => {
    const address = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
    return import(address).then((module) => module.default, String);
}"""


def bundle(folder, **modules):
    for name, source in modules.items():
        (folder / f"{name}.js").parent.mkdir(exist_ok=True)
        (folder / f"{name}.js").write_text(source)
    return script(folder / "main.js")


@pytest.fixture
def run(open_tab, tmp_path):
    """Run a script as an ES module, and return its default export or the error that it throws."""
    (tmp_path / "empty.html").write_text("")
    tab = open_tab((tmp_path / "empty.html").as_uri())
    return lambda source: tab.evaluate(_RUN, source)


@pytest.mark.browser
def test_modules_keep_their_private_names_and_run_once(tmp_path, run):
    modules = {
        "log": "export const log = [];",
        "part": 'import { log } from "./log.js";\nconst own = 1;\nlog.push(own);\nexport class First {}',
        "other/part": 'import { log } from "../log.js";\nconst own = 2;\nexport function add() { log.push(own); }',
        "main": 'import { log } from "./log.js";\nimport { First } from "./part.js";\n'
        'import {\n  add,\n} from "./other/part.js";\n'
        "const own = 3;\nadd();\nexport default [...log, own, First.name];",
    }
    assert run(bundle(tmp_path, **modules)) == [1, 2, 3, "First"]


@pytest.mark.browser
@pytest.mark.parametrize(
    ("part", "main"),
    [
        ("export const used = 1;\nexport const forgotten = 2;", "export default forgotten;"),
        ("export const used = () => forgotten;", "const forgotten = 2;\nexport default used();"),
    ],
    ids=["of an imported module", "of the entry"],
)
def test_a_name_that_is_not_imported_is_not_defined(tmp_path, run, part, main):
    source = bundle(tmp_path, part=part, main=f'import {{ used }} from "./part.js";\n{main}')
    assert run(source) == "ReferenceError: forgotten is not defined"


@pytest.mark.browser
def test_the_colours_are_those_of_the_figures(run):
    colours = run(script(ASSETS / "colours.js").replace(".default;", ".COLOURS;"))
    assert (colours["BLUE"], colours["CONGESTION"]) == (style.BLUE, list(style.CONGESTION))


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("const wanted = 1;", "main.js imports wanted, which part.js does not export"),
        ('import {} from "./main.js";', "main.js imports itself"),
        ("export let wanted = 1;", "part.js: the bundler does not know this form: export let"),
        ('import * as all from "./main.js";', "part.js: the bundler does not know this form: import"),
    ],
)
def test_what_cannot_be_joined_is_named(tmp_path, part, message):
    with pytest.raises(ValueError, match=message):
        bundle(tmp_path, part=part, main='import { wanted } from "./part.js";')
