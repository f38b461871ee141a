"""The certificate of games with the wider keys, against one that unrolls every private history."""

from functools import partial

import numpy as np
import pytest
from wide_games import FORMS, assert_unrolls, random_profile, wide_game

from tisp.certificate.certify import certify
from tisp.certificate.walk import Walk
from tisp.model.public_tree import Branches, start_states
from tisp.model.tables import Tables
from tisp.strategy.position import Position
from tisp.strategy.profile import Histories


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_the_certificate_agrees_with_unrolled_private_histories(form, seed):
    game = wide_game(form, seed, horizon=3 if seed == 0 and form != "a part each" else 2)
    profile = random_profile(game, seed)
    certificate = certify(profile)
    assert_unrolls(certificate, game, partial(Position._start, profile))

    walk = Walk(profile, Tables.of(game), Branches.of(game))
    walk.below(Histories.begin(profile, start_states(game)))
    gains = [each.gain for each in certificate.gains]
    np.testing.assert_allclose([each.gain for each in walk.worst], gains, atol=1e-12)
