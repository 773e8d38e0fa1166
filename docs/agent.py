"""Teach an agent to pick lamps, with Stable-Baselines3. Run it as: python agent.py SEED"""

import sys
import time

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecNormalize

import orwp_sim
from orwp_sim.gym import HandoverEnv

ROOM = orwp_sim.Scenario(duration_s=130, downlink={"handover_delay_s": 0.2, "spectral_efficiency": [1, 2, 3, 4, 5]})
OPTIONS = {"scenario": ROOM, "actions": "one", "flat": True}
UNSEEN_SEEDS = range(2000, 2005)


def throughput(choose):
    """The mean Mbit/s of a way of choosing, on walks that training never sees."""
    env, rewards = HandoverEnv(**OPTIONS), []
    for seed in UNSEEN_SEEDS:
        (seen, _), over = env.reset(seed=seed), False
        while not over:
            seen, reward, _, over, _ = env.step(choose(seen))
            rewards.append(reward)
    return np.mean(rewards)


def strongest(seen, margin_db=0):
    """The lamp in use stays until another is stronger by the margin."""
    _, behind, _, in_use = seen.reshape(4, -1)
    return (behind + margin_db / 10 * in_use).argmax()


class Scorer(torch.nn.Module):
    """Scores every lamp with the same small network, so that what is learnt about one lamp holds for all."""

    def __init__(self):
        super().__init__()
        self.layers = torch.nn.Sequential(torch.nn.Linear(4, 16), torch.nn.Tanh(), torch.nn.Linear(16, 1))

    def forward(self, seen):
        return self.layers(seen.reshape(len(seen), 4, -1).transpose(1, 2)).squeeze(-1)


class Policy(ActorCriticPolicy):
    def __init__(self, observations, actions, learning_rate, **options):
        super().__init__(observations, actions, learning_rate, net_arch={"pi": [], "vf": [64]}, **options)
        self.action_net = Scorer()
        self.optimizer = torch.optim.Adam(self.parameters(), learning_rate(1))


torch.set_num_threads(1)
seed = int(sys.argv[1])
envs = make_vec_env(HandoverEnv, n_envs=4, seed=10 * seed, env_kwargs=OPTIONS)
envs = VecNormalize(envs, norm_obs=False, gamma=0.9)
agent = PPO(Policy, envs, learning_rate=0.01, n_steps=256, batch_size=256, gamma=0.9, ent_coef=0.01, seed=seed)
print(f"always the strongest: {throughput(strongest):.1f} Mbit/s")
print(f"3 dB of hysteresis: {throughput(lambda seen: strongest(seen, 3)):.1f} Mbit/s")
training_s = 0
for steps in (4096, 4096, 8192, 16384):
    started = time.process_time()
    agent.learn(steps, reset_num_timesteps=False)
    training_s += time.process_time() - started
    mbit = throughput(lambda seen: agent.predict(seen, deterministic=True)[0])
    print(f"{agent.num_timesteps} steps, {training_s:.0f} s: {mbit:.1f} Mbit/s", flush=True)
