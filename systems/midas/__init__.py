"""Livelihood choice and migration: the MIDAS framework of Bell and colleagues, from its ODD+D description."""

from ecs_village.systems.midas.decisions import DecisionSystem
from ecs_village.systems.midas.layers import EarningSystem, LayerSystem
from ecs_village.systems.midas.learning import InteractionSystem, MemorySystem, RandomLearningSystem
from ecs_village.systems.midas.observer import MidasObserver
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.setup import OpeningAgents, OpeningNetwork, OpeningPlaces
from ecs_village.systems.midas.sharing import SharingSystem

__all__ = [
    "DecisionSystem",
    "EarningSystem",
    "InteractionSystem",
    "LayerSystem",
    "MemorySystem",
    "MidasObserver",
    "MidasParameters",
    "OpeningAgents",
    "OpeningNetwork",
    "OpeningPlaces",
    "RandomLearningSystem",
    "SharingSystem",
]
