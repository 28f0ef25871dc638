//! Prey, predator and superpredator: the models and parameter sets of Almasri (2026).

use crate::*;

/// Lotka and Volterra's terms, with two delays. Unless `mu2` or `eta2` is set, it has a family.
pub fn volterra() -> Model {
    model(
        "
        x' = x*(1 - x - y - z)
        y' = -mu1*y + eta1*x(t - tau1)*y(t - tau1) - d1*y*z
        z' = -mu2*z + eta2*x(t - tau1)*z(t - tau1) + d2*y(t - tau2)*z(t - tau2)
        mu2 = d2*(1 + mu1/d1), eta2 = d2*(1 + eta1/d1)
        mu1 = 1, eta1 = 10, d1 = 1, d2 = 1, tau1 = 0, tau2 = 0
        x, y, z >= 0",
    )
}

/// With hyperbolic growth of the prey, part of the family is unstable.
pub fn kolmogorov() -> Model {
    model(
        "
        x' = x*((mu0 + mu00*x)*(1 - x) - y - z)
        y' = y*(-mu1 + eta1*x + beta1*x^2 - d1*z)
        z' = z*(-mu2 + eta2*x + beta2*x^2 + d2*y)
        mu2 = d2*(mu1/d1 + mu0) + eps*b1, eta2 = d2*(eta1/d1 + mu0 - mu00) + eps*b2
        beta2 = d2*(beta1/d1 + mu00) + eps*b3
        mu0 = 0, mu00 = 4.9, mu1 = 2.2, eta1 = 5, beta1 = 1, d1 = 1, d2 = 1
        eps = 0, b1 = 3, b2 = 0.1, b3 = 10
        x, y, z >= 0",
    )
}

/// Row 7 of Table 4: a focus that decays at 3e-4, beside a cycle with the multiplier 0.997.
pub fn bazykin() -> Model {
    model(
        "
        f1 = 1 + 0.1*(x + y + z), f2 = 1 + 0.5*x + 0.01*(y + z), f3 = 1 + 0.1*(x + y) + 0.06*z
        x' = x*(1 - x)/f1 - x*(y + z)/f2
        y' = -(y + 0.01*y^2)/f1 + 10*x*y/f2 - y*z/f3
        z' = -(2.0101/0.99*z + 0.01*z^2)/f1 + 11.1001/0.99*x*z/f2 + y*z/f3
        x, y, z >= 0",
    )
}
