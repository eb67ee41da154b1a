import pytest
from click.testing import CliRunner

from prtkq_stream.cli.main import main
from tests.generate.test_generator import generated, shop


def run(*arguments, source=None):
    return CliRunner().invoke(main, ["generate", *map(str, arguments)], input=source)


@pytest.mark.parametrize(
    ("spelling", "size"), [("50000", 50_000), ("50kB", 50_000), ("0.25 MiB", 2**18)]
)
def test_standard_input_goes_to_standard_output(spelling, size):
    result = run("-", "--size", spelling, "--seed", 3, "--growing-vocabulary", source=shop())
    assert result.stdout_bytes == generated(shop(), size=size, seed=3, growing_vocabulary=True)
    assert f"{len(result.stdout_bytes):,} bytes" in result.stderr


def test_the_source_is_never_overwritten(tmp_path):
    path = tmp_path / "shop.xml"
    path.write_bytes(shop())
    assert "it is an input" in run(path, "-o", path).stderr
    assert path.read_bytes() == shop()


def test_a_failure_leaves_the_old_output(tmp_path):
    path = tmp_path / "out.xml"
    path.write_text("old")
    result = run("-", "-o", path, source=b"<r><a></r>")
    assert (result.exit_code, result.stderr[:6]) == (1, "error:")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "options", [["--size", "big"], ["--size", "0"], ["--size", "-1MB"], ["--growing-vocabulary"]]
)
def test_bad_usage_exits_with_two(options):
    result = run("-", *options, source=shop())
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--size" in result.stderr


def test_an_unwritable_output_is_named(tmp_path):
    path = tmp_path / "missing" / "out.xml"
    result = run("-", "-o", path, source=shop())
    assert (result.exit_code, result.stderr) == (1, f"error: {path}: No such file or directory\n")
