description: The earthquake of 25 April 2015, in the village whose households have a budget
extends: [nepal/adaptive, nepal/earthquake]
shock: true
