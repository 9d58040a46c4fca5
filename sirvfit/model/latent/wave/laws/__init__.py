"""The registry of rate laws. A new law is a module here and a line below."""

from sirvfit.model.latent.wave.law import RateLaw
from sirvfit.model.latent.wave.laws import declining, delayed, oscillating, saturating, sech2

LAWS: dict[str, RateLaw] = {
    "constant": RateLaw(),
    "saturating": saturating.Saturating(),
    "delayed": delayed.Delayed(),
    "declining": declining.Declining(),
    "oscillating": oscillating.Oscillating(),
    "sech2": sech2.Sech2(),
}
