"""What a model takes for granted about the disease, in words."""

import math

from sirvfit.model.generation import GenerationInterval
from sirvfit.model.observation import DEATHS, OBSERVATIONS
from sirvfit.model.priors import Prior, quantile
from sirvfit.model.spec import Spec
from sirvfit.records import interval_in_words

_DEFAULT_IFR = Prior("logitnormal", median=DEATHS.median, sigma=DEATHS.sigma)


def _range(prior: Prior | float, domain: tuple[float, float], scale: float, unit: str) -> str:
    median, low, high = scale * quantile(prior, [0.5, 0.025, 0.975], domain)
    return f"{median:.3g}{unit}" + (f" ({low:.2g} to {high:.2g})" if isinstance(prior, Prior) else "")


def _from_preset(spec: Spec, signals: tuple[str, ...]) -> list[str]:
    """Each of the preset's figures that the model uses, and that no option replaced."""
    words = {"generation_time": ("a generation time of", 1, " days"), "R0": ("a prior on R0 of", 1, "")}
    words |= {OBSERVATIONS[s].share: (f"{s} per 100 infections:", 100, "") for s in signals}
    said = [
        f"{label} {_range(spec.priors[name], spec.process.parameters[name].domain, scale, unit)}"
        for name, (label, scale, unit) in words.items()
        if name in spec.priors and spec.priors[name] == spec.disease.priors.get(name)
    ]
    for signal, delay in spec.disease.delays.items():
        mean = spec.process.default_death_delay(spec, delay.mean) if signal == DEATHS.name else delay.mean
        if signal in signals and spec.delay_to(signal) == (mean, delay.shape):
            said.append(
                f"{signal} {delay.mean:g} days after infection (sd {delay.mean / math.sqrt(delay.shape):.2g})"
            )
    return said


def on_the_interval(interval: GenerationInterval) -> str:
    """A note that names the generation interval of every R, and says what an exponential one does to R."""
    said = f"R assumes {interval_in_words(interval.record())}"
    if not interval.is_exponential:
        return said
    return (
        f"{said}, as the SIR equations imply. Most real intervals are narrower, and would give a higher R when "
        "R is above 1. --generation-time MEAN,SD or --disease NAME sets another interval"
    )


def assumptions(spec: Spec, signals: tuple[str, ...]) -> list[str]:
    """A note on what the preset assumed, or on the fatality ratio that is assumed without one."""
    if spec.disease:
        said = _from_preset(spec, signals)
        return [f"the preset {spec.disease.name} assumes, with 95% ranges: {'; '.join(said)}"] if said else []
    if DEATHS.name not in signals or spec.priors.get(DEATHS.share) != _DEFAULT_IFR:
        return []
    return [
        f"the fit assumes COVID-19's fatality ratio, {_range(_DEFAULT_IFR, (0, 1), 100, '%')}. The share "
        "infected rests on it. For another disease, give --disease NAME or --ifr X"
    ]
