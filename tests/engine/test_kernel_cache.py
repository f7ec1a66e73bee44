"""Kernels compile once, say so, and are kept on disk. Stale or damaged machine code is never run."""

import os
import sys

import pytest

from tests.engine.programs import DECLARATIONS, run, start

ASK = "import top; print(top.answer(1))"


@pytest.fixture
def folder(tmp_path):
    """Write an entry, its kernel and a constant in three files. The answer for 1 is (1 + 10) * 2 + 100."""
    (tmp_path / "constants.py").write_text("STEP = 10\n")
    (tmp_path / "middle.py").write_text(
        f"{DECLARATIONS}from constants import STEP\n@kernel\ndef doubled(x):\n    return (x + STEP) * 2\n"
    )
    (tmp_path / "top.py").write_text(
        f"{DECLARATIONS}from middle import doubled\n@entry\ndef answer(x):\n    return doubled(x) + 100\n"
    )
    return tmp_path


def edit(file, old, new):
    """Return a line of Python that edits a file."""
    return (
        f"import pathlib; f = pathlib.Path({file!r}); f.write_text(f.read_text().replace({old!r}, {new!r}))\n"
    )


def test_of_workers_that_start_together_one_compiles_and_says_so(folder):
    workers = [start(folder, ASK) for _ in range(2)]
    outputs, notes = zip(*(worker.communicate() for worker in workers), strict=True)
    assert outputs == ("122\n", "122\n"), notes
    assert "".join(notes).count("Compiling the simulation kernels") == 1
    output, notes = run(folder, ASK)
    assert output == "122" and "Compiling" not in notes


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by a Linux variable")
def test_with_a_read_only_home_the_kernels_go_to_a_private_temporary_folder(folder):
    blocked = folder / "file"  # Not even root can make a folder inside a file.
    blocked.touch()
    run(folder, ASK, NUMBA_CACHE_DIR=blocked, XDG_CACHE_HOME=blocked, TMPDIR=folder)
    assert list((folder / f"drt-abm-{os.getuid()}").rglob("*.nbc"))


def test_a_kernel_that_is_edited_after_its_import_is_compiled_again_by_the_next_process(folder):
    assert run(folder, "import top\n" + edit("middle.py", "* 2", "* 3") + ASK)[0] == "122"
    assert run(folder, ASK)[0] == "133"


def test_a_process_that_imports_some_files_before_an_edit_and_some_after_caches_its_mixture_apart(folder):
    edits = edit("constants.py", "10", "20") + edit("middle.py", "* 2", "* 3")
    assert run(folder, "import constants\n" + edits + ASK)[0] == "133"  # The old constant in the new kernel
    assert run(folder, ASK)[0] == "163"
    assert run(folder, edit("constants.py", "20", "10") + edit("middle.py", "* 3", "* 2") + ASK)[0] == "122"


def test_a_constant_that_is_patched_after_its_kernel_was_compiled_spoils_no_later_process(folder):
    with (folder / "top.py").open("a") as file:
        file.write("@entry\ndef other(x):\n    return doubled(x)\n")
    patch_and_ask = "import middle, top; middle.STEP = 20; print(top.other(1))"
    run(folder, f"{ASK}\n{patch_and_ask}")
    assert run(folder, patch_and_ask)[0] == "42"


def test_a_patch_that_is_undone_spoils_no_kernel_that_was_first_compiled_under_it(folder):
    kernels = "STEP = 10\n" + "".join(f"@kernel\ndef {name}():\n    return STEP\n" for name in ("one", "two"))
    bodies = {"first": "one()", "both": "one() + two()", "second": "two()"}
    entries = "".join(f"@entry\ndef {name}():\n    return {body}\n" for name, body in bodies.items())
    (folder / "top.py").write_text(DECLARATIONS + kernels + entries)
    run(folder, "import top; top.first(); top.STEP = 20; top.both(); top.STEP = 10; top.second()")
    assert run(folder, "import top; print(top.second())")[0] == "10"


def test_swapping_the_fields_of_an_argument_compiles_again(folder):
    (folder / "constants.py").write_text("import collections\nPair = collections.namedtuple('Pair', 'a b')\n")
    (folder / "top.py").write_text(f"{DECLARATIONS}@entry\ndef first(pair):\n    return pair.a\n")
    ask = "import constants, top; print(top.first(constants.Pair(a=1, b=2)))"
    assert run(folder, ask)[0] == "1"
    assert run(folder, edit("constants.py", "a b", "b a") + ask)[0] == "1"


def flip_machine_code(content):
    """Change the number that the entry adds, so that the file would load and give a wrong answer."""
    number = (123_456_789).to_bytes(4, "little")
    return content.replace(number, bytes(4)) if number in content else content[:-99] + bytes(99)


DAMAGES = {
    "truncated": lambda content: content[: len(content) // 2],
    "empty": lambda content: b"",
    "garbage": lambda content: b"garbage" * 100,
    "flipped": flip_machine_code,
    "missing": None,
}


def test_a_damaged_cache_is_rebuilt_with_a_note(tmp_path):
    patterns = {"index": "*.nbi", "code": "*.nbc"}
    cases = {f"{kind}_{part}": (kind, pattern) for kind in DAMAGES for part, pattern in patterns.items()}
    cases["missing_checksum"] = "missing", "checksum"
    names = [*cases, "intact"]
    entries = "".join(f"@entry\ndef {name}(x):\n    return x + 123_456_789\n" for name in names)
    (tmp_path / "top.py").write_text(DECLARATIONS + entries)
    ask = f"import top; print({{getattr(top, name)(1) for name in {names}}})"
    run(tmp_path, ask)

    def file_of(name, pattern):
        (file,) = tmp_path.glob(f"cache/kernels/{name}-*/**/{pattern}")
        return file

    for name, (kind, pattern) in cases.items():
        file = file_of(name, pattern)
        if damage := DAMAGES[kind]:
            file.write_bytes(damage(file.read_bytes()))
        else:
            file.unlink()
    written_at = file_of("intact", "*.nbc").stat().st_mtime_ns

    output, notes = run(tmp_path, ask)
    assert output == "{123456790}"
    assert notes.count("are damaged, and will be rebuilt") == 1
    assert file_of("intact", "*.nbc").stat().st_mtime_ns == written_at
    output, notes = run(tmp_path, ask)
    assert output == "{123456790}" and "damaged" not in notes and "Compiling" not in notes
