import numpy as np

from afdash.frequency.auto.places import Places


def test_patches_keep_what_the_leads_can_see_of_the_nodes(ball):
    def strongest_patterns(matrix):
        return np.linalg.svd(matrix - matrix.mean(axis=0), full_matrices=False)[0][:, :15]

    places = Places.from_transfer(ball.matrix)
    assert places.lead_field.shape[1] < ball.matrix.shape[1] / 3
    cosines = np.linalg.svd(strongest_patterns(ball.matrix).T @ strongest_patterns(places.lead_field))[1]
    assert cosines.min() > 0.98
    np.testing.assert_allclose(places.blur.diagonal(), 1)


def test_the_reference_the_units_and_a_missing_lead_change_no_patch(ball):
    rng = np.random.default_rng(0)
    matrix = ball.matrix * rng.uniform(0.99, 1.01, ball.matrix.shape)  # the ball's symmetry would make ties
    plain = Places.from_transfer(matrix)
    other = Places.from_transfer(np.vstack([np.full(matrix.shape[1], np.nan), 1e3 * (matrix - matrix[0])]))
    assert np.isnan(other.lead_field[0]).all()
    np.testing.assert_allclose(other.lead_field[1:] / 1e3, plain.lead_field - plain.lead_field[0], atol=1e-9)
