use super::*;

const POINT: DVec3 = DVec3::new(-2.0, 3.0, 0.5);

fn parse(text: &str) -> Expr {
    Expr::parse(text, Scope::Boundary).unwrap()
}

#[test]
fn operators_and_functions_have_their_stated_meaning() {
    for (text, expected) in [
        ("1 + 2*3 - 4/8", 6.5),
        ("-x^2", -4.0),
        ("x^3", -8.0),
        ("x^y", -8.0),
        ("x^-2", 0.25),
        ("2^3^2", 512.0),
        ("2^-1*4", 2.0),
        ("10 - y - 1", 6.0),
        ("1.5e1 + .5 + 1E-1", 15.6),
        ("x < 0 && y >= 3 || z > 1", 1.0),
        ("x > 0 || y <= 2", 0.0),
        ("step(3, y) + step(y, z)", 1.0),
        ("smoothstep(0, 2, z)", 0.15625),
        ("clamp(x, -1, 1) + floor(-z) + abs(x)", 0.0),
        ("min(x, y) * max(x, y)", -6.0),
        ("atan2(1, 0) / pi", 0.5),
        ("log(exp(y)) + sqrt(4) + sin(0) + cos(0) + tan(0)", 6.0),
        ("nx + 2*ny + 3*nz", 2.0),
    ] {
        assert!(
            (parse(text).eval(POINT, DVec3::Y) - expected).abs() < 1e-12,
            "{text}"
        );
    }
}

#[test]
fn mistakes_are_named_and_placed() {
    for (text, column, cause) in [
        ("1 + heat", 5, "unknown variable `heat`"),
        ("nx", 1, "only in boundary values"),
        ("sinh(x)", 1, "unknown function"),
        ("min(x)", 1, "takes 2"),
        ("(x + 1", 7, "expected `)`"),
        ("2 x", 3, "expected an operator"),
        ("x *", 4, "found the end"),
        ("1.2.3", 1, "not a number"),
        ("x + 1/0", 6, "not a finite"),
        ("0 < x < 1", 7, "do not chain"),
        (&"(".repeat(500), 202, "nest"),
    ] {
        let error = Expr::parse(text, Scope::Domain).unwrap_err();
        assert!(
            error.cause.contains(cause) && error.column == column,
            "{text}: {error}"
        );
    }
}

#[test]
fn a_change_of_frame_keeps_the_value() {
    let origin = DVec3::new(5.0, -7.0, 1.0);
    for text in [
        "3",
        "x",
        "2*x - y/4 + 1",
        "sin(x*y) - (z - 2)^2 * ny",
        "1 - (x + y) * (x - 3) / z",
        "step(x, y) - x + x",
    ] {
        let expr = parse(text);
        let moved = expr
            .in_frame(origin, 4.0, 3.0)
            .eval((POINT - origin) / 4.0, DVec3::Y);
        assert!(
            (moved - 3.0 * expr.eval(POINT, DVec3::Y)).abs() < 1e-12,
            "{text}"
        );
    }
}

#[test]
fn a_far_origin_cancels_before_single_precision() {
    let moved = parse("sin(2*(x - 1000000))").in_frame(DVec3::X * 1_000_000.25, 1.0, 1.0);
    assert!(
        moved
            .ops()
            .iter()
            .all(|op| !matches!(op, Op::Constant(value) if value.abs() > 10.0))
    );
}
