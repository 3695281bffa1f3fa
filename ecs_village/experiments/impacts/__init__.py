"""Impact analysis, which finds who was hurt by a shock or helped by a policy, by how much, why, and for how long.

These terms are used throughout the package:

- An arm is one scenario of a study. The reference is the arm that the others are compared with.
- A household's twin is the same household, with the same seed, in the reference.
- A family is a household together with the households that later split from it, which are its offshoots.
- A record is a step at which the households' state was saved.
- A measure is a quantity that is compared, such as consumption. One that "adds up", such as money, is summed over a
family. Any other is averaged.
"""
