//! A number as an article prints it: its digits say how exact it claims to be.

pub(super) struct Printed {
    pub value: f64,
    /// The place value of the last digit.
    unit: f64,
}

impl Printed {
    /// Reads `-0.125`, `1.5e-3` or `1.5×10^-3`, with a typeset minus too.
    pub fn parse(text: &str) -> Option<Self> {
        let mut plain: String =
            text.split_whitespace().collect::<String>().replace(['−', '–'], "-").to_lowercase();
        for times in ["×10^", "*10^", "·10^", "x10^"] {
            plain = plain.replace(times, "e");
        }
        let value: f64 = plain.parse().ok().filter(|value: &f64| value.is_finite())?;
        let (digits, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
        let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let unit = 10f64.powf(exponent.parse::<f64>().ok()? - decimals as f64);
        Some(Self { value, unit })
    }

    /// Whether `computed` rounds or truncates to this number.
    pub fn matches(&self, computed: f64) -> bool {
        // A computed 2.2699999999999996 is 2.27, and truncates to that and not to 2.26.
        let rounding =
            (1e-12 * computed.abs()).min(0.01 * self.unit).max(f64::EPSILON * computed.abs());
        let rounds = (computed - self.value).abs() <= 0.5 * self.unit + rounding;
        let excess = computed.abs() - self.value.abs();
        let same_side = self.value == 0.0 || computed.signum() == self.value.signum();
        rounds || same_side && excess >= 0.0 && excess < self.unit - rounding
    }
}
