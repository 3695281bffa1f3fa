"""The base of what a scenario may name as a figure. Drawing comes much later, in `ecs_village.figures`."""


class Drawable:
    pass
