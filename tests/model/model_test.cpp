#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

// On D2Q5 the Hermite form of f_eq has the right second moment only if D = phi I.
TEST(ModelLattice, EquilibriaHaveTheirRawMoments) {
  for (const model::Lattice& lattice :
       {model::d1q3(0.4), model::d2q5(), model::d2q9(), model::d3q7(), model::d3q19()}) {
    const int d = lattice.dimensions;
    const auto entries = model::tensor_entries(d);
    const model::Matrix populations = lattice.to_populations.lazyProduct(lattice.from_raw);
    model::Matrix raw(populations.cols(), lattice.size());
    for (int i = 0; i < lattice.size(); ++i) {
      const model::Velocity& e = lattice.velocities[i];
      raw(0, i) = 1;
      for (int a = 0; a < d; ++a) raw(1 + a, i) = e[a];
      for (int k = 0; k < std::ssize(entries); ++k) {
        raw(1 + d + k, i) = e[entries[k][0]] * e[entries[k][1]];
      }
    }
    model::Matrix expected = model::Matrix::Identity(raw.rows(), raw.rows());
    for (int k = 0; k < std::ssize(entries) && !lattice.has_diagonals(); ++k) {
      if (entries[k][0] != entries[k][1]) expected(1 + d + k, 1 + d + k) = 0;
    }
    EXPECT_TRUE(lattice.to_moments.lazyProduct(lattice.to_populations).isIdentity(1e-15));
    EXPECT_LT((raw.lazyProduct(populations) - expected).norm(), 1e-14) << lattice.name;
  }
}

TEST(ModelState, HoldsOnlyTheMomentsThatSurviveACollision) {
  const auto slots = [](const Sets& sets) {
    return model::discretise(make_case(unit_grid, sets).problem).slot_count();
  };
  EXPECT_EQ(slots(drifting_scalar), 3);
  EXPECT_EQ(slots(stirred_flow), 5);
  EXPECT_EQ(slots(stirred_flow + Sets{"flow.rates.bulk=shear"}), 6);
  EXPECT_EQ(slots(stirred_flow + Sets{"flow.rates.third=1.2"}), 9);
}

TEST(ModelRelaxation, RefusesWhatCannotBeRun) {
  const auto refused = [](const Sets& words, const Sets& sets) {
    return fails_with(Exit::bad_input, words,
                      [&] { make_case(example("sine_wave"), Sets{"scalar.rates={}"} + sets); });
  };
  EXPECT_TRUE(refused({"moment_matrix", "singular"},
                      {"scalar.moment_matrix=[[1, 1, 1], [0, 1, -1], [1, 2, 0]]"}));
  EXPECT_TRUE(
      refused({"conservation"}, {"scalar.relaxation_matrix=[[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]"}));
  EXPECT_TRUE(refused({"outside (0, 2)"},
                      {"scalar.relaxation_matrix=[[1, 0, 0], [0, 2.1, 0], [0, 0, 1]]"}));
  EXPECT_TRUE(refused({"positive definite"}, {"scalar.diffusivity=-1"}));
  EXPECT_TRUE(refused({"too small for b", "scheme.b"},
                      {"scalar.diffusivity=1e-4", "scheme.a=0.5", "scheme.b=0.9"}));
  EXPECT_TRUE(refused({"\"lb\""}, {"scalar.diffusivity=0.1 + 0.01 * x", "scheme.method=fd"}));
}

}  // namespace
}  // namespace gpmrt::test
