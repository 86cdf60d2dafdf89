import math
import operator

import casadi as ca
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from solvers.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from solvers.models.expressions import ExpressionError, parse
from solvers.models.tokens import plain

seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)

VALUES = {"x": 1.7, "lambda": 0.3, "E": 2.5, "N_1": 0.9, "I": 4.0, "t": 1.1}
SUM, PRODUCT, SIGNED, POWER, ATOM = range(5)
BINARY = {  # the operation, its own precedence, and the least that its operands may have without brackets
    "+": (operator.add, SUM, SUM, PRODUCT),
    "-": (operator.sub, SUM, SUM, PRODUCT),
    "*": (operator.mul, PRODUCT, PRODUCT, SIGNED),
    "/": (operator.truediv, PRODUCT, PRODUCT, SIGNED),
    "^": (math.pow, POWER, ATOM, SIGNED),
    "**": (math.pow, POWER, ATOM, SIGNED),
}

trees = st.recursive(
    st.sampled_from([*VALUES, "2", "0.5", "3.", ".25", "1e-1", "1.5E+1"]),
    lambda inner: (
        st.tuples(st.sampled_from(list(BINARY)), inner, inner)
        | st.tuples(st.sampled_from(["-", "exp", "log", "sqrt", "sin", "cos", "tanh"]), inner)
    ),
    max_leaves=8,
)


def written(tree, least=SUM):
    """With only the brackets that are needed, so that the parser must supply the precedence."""
    match tree:
        case (symbol, left, right):
            _, level, left_least, right_least = BINARY[symbol]
            text = f"{written(left, left_least)} {symbol}{written(right, right_least)}"
        case ("-", operand):
            level, text = SIGNED, "-" + written(operand, SIGNED)
        case (function, operand):
            level, text = ATOM, f"{function}({written(operand)})"
        case _:
            level, text = ATOM, tree
    return text if level >= least else f"({text})"


def computed(tree):
    match tree:
        case (symbol, left, right):
            value = BINARY[symbol][0](computed(left), computed(right))
        case (function, operand):
            value = -computed(operand) if function == "-" else getattr(math, function)(computed(operand))
        case _:
            value = VALUES[tree] if tree in VALUES else float(tree)
    if abs(value) > 1e4:
        raise OverflowError
    return value


def evaluate(text):
    symbols = {name: ca.SX.sym(name) for name in VALUES}
    return float(ca.Function("f", list(symbols.values()), [parse(text).symbolic(symbols)])(*VALUES.values()))


@seeded
@given(trees)
def test_any_expression_has_the_value_of_its_tree(tree):
    try:
        expected = computed(tree)
    except (ArithmeticError, ValueError):
        assume(False)
    assert evaluate(written(tree)) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@seeded
@given(
    st.sampled_from([None, ("x", "e", "t")]),
    st.text() | st.lists(st.sampled_from([*"+-*/^()[]. ,e_1x²=t", "exp", "min(", "**", "1e9"])).map("".join),
)
def test_any_text_is_parsed_or_refused_with_a_message(known, text):
    try:
        expression = parse(text, known=known)
    except ExpressionError as error:
        assert str(error).endswith(".")
    else:
        assert all(name in plain(text).replace("π", "pi") for name in expression.names)
        assert expression.symbolic({name: ca.SX.sym("s") for name in expression.names}).is_scalar()


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("8/4/2", 1), ("8-4-2", 2), ("2*-3", -6), ("--+2", 2)],
)
def test_precedence_is_that_of_mathematics(text, value):
    assert evaluate(text) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found the end"),
        ("x +", "found the end"),
        ("2x", "write \\* to multiply"),
        ("r(1 - x)", "write r\\*"),
        ("floor(x)", "The functions are exp, log"),
        ("exp", "write exp\\("),
        ("(x", "still open"),
        ("x)", "character 2 closes nothing"),
        ("0,5*x", "decimals with a point"),
        ("dx = r*x", "operator is missing|right-hand side"),
        ("[1 - x)", "needs ']' before"),
        ("min(x)", "two or more"),
        ("x²⁻¹", "two powers"),
        ("log(x, 2)", "Only min and max"),
        ("min(0,5*x, 3)", "decimals with a point"),
        ("1e999", "too large"),
        ("x.real", "Unexpected '.' at character 2"),
        ("__import__('os')", "Unexpected|not a function"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(text, message):
    with pytest.raises(ExpressionError, match=message):
        parse(text)


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("-", ""), ("exp(", ")"), ("x^", "")])
def test_depth_is_limited(opening, closing):
    assert parse(opening * MAX_EXPRESSION_DEPTH + "x" + closing * MAX_EXPRESSION_DEPTH).names == {"x"}
    with pytest.raises(ExpressionError, match=f"limit of {MAX_EXPRESSION_DEPTH} levels"):
        parse(opening * 1500 + "x" + closing * 1500)


def test_a_long_sum_is_not_deep_but_length_is_limited():
    terms = MAX_EXPRESSION_LENGTH // 2
    assert evaluate("+".join("x" * terms)) == pytest.approx(terms * VALUES["x"])
    with pytest.raises(ExpressionError, match=f"limit of {MAX_EXPRESSION_LENGTH} characters"):
        parse("+".join("x" * (terms + 1)))
