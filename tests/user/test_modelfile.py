import pytest

from xtrg.errors import InputError
from xtrg.models.lattices import lattice
from xtrg.user.modelfile import read
from xtrg.user.request import Request

CHAIN = """# Néel's chain
[lattice]
kind = "chain"
length = 6
[model]
J = 2.0
spin = 0.5
[run]
bond_dim = 20
temperatures = [1.0, 0.3]
"""
GRAPH = CHAIN.replace('"chain"\nlength = 6', '"graph"\nsites = 4\nbonds = [[0, 1]]')
EXPECTED = Request(lattice("chain", 6).model(J=2.0), (1.0, 0.3), 20)


@pytest.fixture
def parse(tmp_path):
    def parse(text, encoding="utf-8"):
        (tmp_path / "model.toml").write_bytes(text.encode(encoding))
        return read(tmp_path / "model.toml")

    return parse


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(parse, encoding, newline):
    assert parse(CHAIN.replace("\n", newline), encoding) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CHAIN.upper(),
        CHAIN.lower(),
        CHAIN.replace("0.5", '"1/2"'),
        CHAIN.replace("2.0", "2").replace("20", "20.0"),
        CHAIN.replace("[1.0, 0.3]", "[0.3, 1, 0.3, 1.0]"),
        CHAIN.replace("J = 2.0", "Jx = 2\nJy = 2\nJz = 2"),
        CHAIN + 'symmetry = "SU(2)"\nmethod = "XTRG"',
    ],
)
def test_spellings(parse, text):
    assert parse(text) == EXPECTED


def test_the_three_forms_of_a_bond(parse):
    text = GRAPH.replace("[[0, 1]]", "[[0, 1], [1, 2, 0.5], [3, 2, 1, 2, 3]]").replace("spin = 0.5", "delta = 3")
    assert parse(text).model.bonds == ((0, 1, 2, 2, 6), (1, 2, 0.5, 0.5, 1.5), (3, 2, 1, 2, 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPH.replace("[[0, 1]]", "[[0, 1], [1, 0]]"), "couplings add"),
        (CHAIN.replace('"chain"', '"square"\nwidth = 2\nboundary = "cylinder"'), "couplings add"),
        (GRAPH.replace("[[0, 1]]", "[[0, 1, 0.5]]"), "J has no effect"),
    ],
)
def test_what_may_surprise_gets_a_warning(parse, text, message):
    with pytest.warns(UserWarning, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("terms", "symmetry"),
    [
        ("", "su2"),
        ("single_ion = 1", "su2"),
        ("single_ion = 1\nspin = 1", "u1"),
        ("delta = 2", "u1"),
        ("field_z = 1", "u1"),
        ("field_x = 1", "none"),
    ],
)
def test_the_largest_symmetry_is_found(parse, terms, symmetry):
    assert parse(CHAIN.replace("spin = 0.5", terms)).symmetry == symmetry


def test_t_min_gives_a_grid_without_interpolation(parse):
    request = parse(CHAIN.replace("temperatures = [1.0, 0.3]", "t_min = 0.07"))
    assert request.temperatures[-1] == 0.07
    assert 20 / 2 ** (1 / 3) < request.temperatures[0] <= 20
    assert not request.interpolates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHAIN.replace("length", "lenght"), "did you mean 'length'"),
        (CHAIN.replace("[model]", "[modle]"), "did you mean 'model'"),
        (CHAIN.replace('"chain"', '"kagomé"'), "did you mean 'kagome'"),
        (CHAIN + "spin = 1", r"belongs under \[model\]"),
        (CHAIN + "BOND_DIM = 3", "given twice"),
        (CHAIN + "t_min = 1", "either temperatures or t_min"),
        (CHAIN + "memory_gb = 0", "above zero"),
        (CHAIN.replace("0.3", "0"), "above zero"),
        (CHAIN.replace("0.3", "-1"), "above zero"),
        (CHAIN.replace("0.3", "nan"), "finite"),
        (CHAIN.replace("0.3", "1e-12"), "beyond the limits"),
        (CHAIN.replace("[1.0, 0.3]", "[]"), "from 1 temperature"),
        (CHAIN.replace("2.0", "inf"), "finite"),
        (CHAIN.replace("2.0", "true"), "finite"),
        (CHAIN.replace("2.0", '"1,5"'), "finite"),
        (CHAIN.replace("2.0", "1e300"), "beyond the limits"),
        (CHAIN.replace("J =", "Jz ="), "all three"),
        (CHAIN.replace("0.5", "2"), "spin must be"),
        (CHAIN.replace("0.5", "1/2"), "line 7.*quotes"),
        (CHAIN.replace("20", "2.5"), "whole number"),
        (CHAIN.replace("20", "1e9"), "limit"),
        (CHAIN.replace("20", "1"), "between 2"),
        (CHAIN.replace("= 6", "= 1e12"), "limit"),
        (CHAIN.replace('"chain"', '"square"'), "needs width"),
        (CHAIN.replace("spin = 0.5", "field_z = 1") + 'symmetry = "su2"', "lacks the symmetry"),
        (GRAPH.replace("[0, 1]", "[0, 4]"), "missing site"),
        (GRAPH.replace("[0, 1]", "[-1, 2]"), "missing site"),
        (GRAPH.replace("[0, 1]", "[1, 1]"), "to itself"),
        (GRAPH.replace("[0, 1]", "[0, 1, 1, 1]"), "a bond is"),
        (GRAPH.replace("sites = 4", "sites = 1e9"), "limit"),
        (GRAPH.replace("spin = 0.5", "J2 = 1"), "does not apply"),
        ("", "needs kind"),
    ],
)
def test_refusals(parse, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        parse(text)
    assert "\n" not in str(refusal.value)
