//! The models that both benchmarks use.

/// Hastings and Powell's food chain, Ecology 72 (1991) 896.
pub const FOOD_CHAIN: &str = "
    x' = x*(1 - x) - f(x, a1, b1)*y
    y' = f(x, a1, b1)*y - f(y, a2, b2)*z - d1*y
    z' = f(y, a2, b2)*z - d2*z
    f(u, a, b) = a*u/(1 + b*u)
    a1 = 5, b1 = 3, a2 = 0.1, b2 = 2, d1 = 0.4, d2 = 0.01
    x, y, z >= 0";
/// Biswas, Pal, Mahapatra and Samanta (2020), with a death rate at which there are cycles.
pub const HERDS: &str = "
    m' = m*(1 - m)*(m - r) - a*sqrt(m)*sqrt(n)
    n' = -d*n + b*sqrt(m)*sqrt(n)
    r = 0.05, a = 0.2, b = 0.22, d = 0.2
    m, n >= 0";

/// Almasri's (2026) three species on a ring, from above their family of steady states.
pub fn ring(points: usize) -> String {
    format!(
        "
        space x in 0..1, periodic, {points} points
        p = harmonic(1 - 0.1*cos(2*pi*x) + 0.2*cos(4*pi*x))
        q(U, k, beta) = k*(U*dx(ln(p + beta*u)) - dx(U))
        u' = -dx(q(u, 0.006, 0)) + u*(1 - (u + v + w)/p)
        v' = -dx(q(v, 0.04, 0.01)) + v*(-2.2 + (5*u - w)/p)
        w' = -dx(q(w, 0.08, 0.01)) + w*(-3.2 + (6*u + v)/p)
        u(0) = 0.59*p, v(0) = 0.36*p, w(0) = 0.35*p, t in 0..1e4
        u, v, w >= 0"
    )
}

pub const START: [f64; 3] = [0.8, 0.2, 8.0];
pub const ROBERTSON: &str = "a' = -0.04*a + 1e4*b*c, b' = 0.04*a - 1e4*b*c - 3e7*b^2, c' = 3e7*b^2";
