# The simulated arm and the recogniser together. "emgorient demo --console" sets their variables.

import:
  - simulator.yaml
  - recognize.yaml
