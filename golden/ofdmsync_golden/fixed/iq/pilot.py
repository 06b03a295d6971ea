"""The bit-true `iq-pilot`: each frame waits for its estimate, and then passes the compensator."""

import numpy as np

from ofdmsync_golden.config.iq.pilot import IqPilotConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.iq.compensator import IqCompensatorModel
from ofdmsync_golden.fixed.iq.pilot_estimator import IqEstimatorModel
from ofdmsync_golden.fixed.model import StreamModel


class IqPilotModel(StreamModel[IqPilotConfig]):
    def __init__(self, config: IqPilotConfig) -> None:
        super().__init__(config)
        self._estimator = IqEstimatorModel(config)
        self._compensator = IqCompensatorModel(config.compensator)
        self._pilot = config.port("samples").empty()
        """The pilot of the current frame, as far as it has come."""

    def consume(self, piece: Words) -> Vectors:
        c, received, ends = self.config, len(self._pilot), piece["last"][-1]
        pilot = np.concatenate([self._pilot, piece[: c.pilot.span - received]])
        self._pilot = pilot[:0] if ends else pilot
        result = c.port("result").empty()
        if received < c.pilot.span and (ends or len(pilot) == c.pilot.span):
            result = self._estimator.answer(pilot)

        samples, settings = c.compensator.inputs
        is_first = np.arange(received, received + len(piece)) == 0
        coefficients = {field.name: result[field.name] for field in c.compensator.coefficients}
        inputs = {
            "samples": samples.words(
                i=piece["i"], q=piece["q"], last=piece["last"], update=is_first
            ),
            "settings": settings.words(**coefficients, frequency=result["cfo"], last=1),
        }
        return self._compensator.push(inputs) | {"result": result}
