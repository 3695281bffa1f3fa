description: The first release's baseline, to rerun work that was done with it
extends: midas/baseline
shock: false

parameters:
  choice.foresees_sharing: false
