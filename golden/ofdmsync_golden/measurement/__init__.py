"""What `analyze` computes: the impairments of a radio, from a recording of any link.

- `survey` and `baseband`: statistics that need no link; resampling and tuning.
- `analyzer`: finds the bursts. `burst_record` then alternates `decision_tracker` and `burst_fit`.
- `spurs`, `iq_image` and `phase_jitter`: what the fit's residual holds.
- `summary`: the bursts combined. `condition`: their channel matrices.
"""
