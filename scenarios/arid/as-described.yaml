description: The model's description, followed to the letter. The population tends to die out
extends: arid/v0.1
