"""Every choice of rates, as the latent process that it names."""

from sirvfit.model.latent.drifting import hyperparameters
from sirvfit.model.latent.drifting.process import DriftingProcess
from sirvfit.model.latent.protocol import LatentProcess
from sirvfit.model.latent.wave.laws import LAWS
from sirvfit.model.latent.wave.process import WaveProcess
from sirvfit.model.parameters import Parameter

DISEASE_RATES = "saturating"  # what a model with b takes by default once a disease is named
FORECAST_RATES = "drifting"  # what `forecast` takes by default
MIXED_RATES = "mixed"  # the draws of both together, which `forecast` takes for an outbreak
# The priors that make drifting rates a weekly walk with nothing estimated.
PLAIN_WALK = hyperparameters.USUAL_WALK


def processes() -> dict[str, LatentProcess]:
    """Return every latent process, by the name of its rates."""
    return {**{name: WaveProcess(law) for name, law in LAWS.items()}, FORECAST_RATES: DriftingProcess()}


def parameters() -> dict[str, Parameter]:
    """Every quantity that some process can have a prior on."""
    return {name: x for process in processes().values() for name, x in process.parameters.items()}
