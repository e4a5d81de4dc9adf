//! Numbers as people read them.

/// Three significant digits, in as few characters as they need.
pub fn number(value: f64) -> String {
    with_digits(value, 3)
}

/// With three significant digits, or up to seven if its error is that small.
pub fn to_its_error(value: f64, error: f64) -> String {
    with_digits(
        value,
        (value.abs().log10().floor() - error.log10().floor() + 1.0)
            .clamp(3.0, 7.0)
            .max(3.0) as usize,
    )
}

fn with_digits(value: f64, digits: usize) -> String {
    let trimmed = |text: &str| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            text
        }
        .to_owned()
    };
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e6 => trimmed(&format!(
            "{value:.*}",
            (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize
        )),
        _ => {
            let text = format!("{value:.*e}", digits - 1);
            text.split_once('e').map_or_else(
                || text.clone(),
                |(digits, power)| format!("{}e{power}", trimmed(digits)),
            )
        }
    }
}

/// With a suffix for thousands and more.
pub fn count(value: f64) -> String {
    let (unit, suffix) = [(1e9, " G"), (1e6, " M"), (1e3, " k")]
        .into_iter()
        .find(|step| value >= step.0)
        .unwrap_or((1.0, ""));
    number(value / unit) + suffix
}

/// Writes a count and its noun, which is plural unless there is one.
pub fn counted(value: f64, noun: &str) -> String {
    let written = count(value);
    let ending = if written == "1" { "" } else { "s" };
    format!("{written} {noun}{ending}")
}

/// At most about `most` round numbers within a range.
pub fn ticks([low, high]: [f64; 2], most: f64) -> Vec<f64> {
    let rough = (high - low) / most.max(2.0);
    let decade = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|multiple| multiple * decade)
        .into_iter()
        .find(|&step| step >= rough);
    let Some(step) = step.filter(|step| step.is_normal()) else {
        return Vec::new();
    };
    ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64)
        .map(|i| i as f64 * step)
        .collect()
}

#[cfg(test)]
#[test]
fn numbers_have_no_idle_zeros() {
    let written = [0.0, 0.25, 1e5, 2e6, -1.5e-4, 1.05e10, 9.999e-6].map(number);
    assert_eq!(
        written,
        ["0", "0.25", "100000", "2e6", "-1.5e-4", "1.05e10", "1e-5"]
    );
    assert_eq!(
        [1.0, 2.0].map(|n| counted(n, "walk")),
        ["1 walk", "2 walks"]
    );
    assert_eq!(
        [0.5, 6e-4, 0.0].map(|error| to_its_error(66.712_346, error)),
        ["66.7", "66.7123", "66.71235"]
    );
}
