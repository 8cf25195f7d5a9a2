#include "gpmrt/analysis/finite_difference.hpp"

#include <cmath>

#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

using model::Matrix;
using Scheme = analysis::FiniteDifferenceScheme;

Scheme scheme_of(const model::Problem& problem) {
  return analysis::derive(model::discretise(problem).species.front());
}
Scheme scheme_of(const Sets& sets, const std::string& text = unit_grid) {
  return scheme_of(make_case(text, sets).problem);
}

/// The largest difference between two schemes' results for one smooth past.
double distance(const Scheme& first, const Scheme& second) {
  std::vector<double> gap(first.constant.size());
  for (const Scheme* scheme : {&first, &second}) {
    for (const auto& [level, input, offset, weights] : scheme->terms) {
      const double phase = 0.7 * offset[0] + 1.9 * offset[1] + 0.4 * level;
      const double value = evaluate(
          scheme->inputs[input],
          {.state = {0.1 * std::sin(phase), 0.2 * std::cos(phase), 0.1 * std::cos(2 * phase)}});
      for (std::size_t j = 0; j < gap.size(); ++j) {
        gap[j] += (scheme == &first ? 1 : -1) * weights[j] * value;
      }
    }
  }
  return std::abs(std::ranges::max(gap, {}, [](double value) { return std::abs(value); }));
}

TEST(AnalysisDerivation, LevelsAndRadii) {
  using Radii = std::vector<int>;
  EXPECT_EQ(scheme_of({"scheme.a=0.6", "scheme.b=0.9"}, example("sine_wave")).radii,
            (Radii{1, 2, 2}));
  EXPECT_EQ(scheme_of({}, example("sine_wave")).radii,
            (Radii{1, 1, 0}));  // plain streaming cancels more
  EXPECT_EQ(scheme_of(drifting_scalar).radii, (Radii{1, 2, 2}));
  EXPECT_EQ(scheme_of(drifting_scalar + general_propagation).radii, (Radii{1, 2, 3}));
  EXPECT_EQ(scheme_of(stirred_flow + general_propagation + Sets{"flow.rates.bulk=shear"}).radii,
            (Radii{1, 2, 3, 4}));
  Random random(7);
  for (const auto& [equation, levels] : {std::pair("flow", 7), {"scalar", 9}}) {
    const Scheme scheme = scheme_of(random_scheme(random, equation));
    EXPECT_EQ(scheme.levels(), levels);
    EXPECT_EQ(scheme.radius(), 6);
  }
}

TEST(AnalysisDerivation, ALinearProblemFoldsIntoOneStencilForEachLevel) {
  EXPECT_EQ(scheme_of(drifting_scalar).inputs, std::vector{formula::phi()});
}

class AnalysisInvariance : public testing::TestWithParam<const char*> {
 protected:
  void SetUp() override {
    problem =
        make_case(unit_grid,
                  random_scheme(random, GetParam()) +
                      (GetParam()[0] == 'f' ? Sets{"flow.acceleration=[1e-3, 2e-3]"} : Sets{}))
            .problem;
    species = model::discretise(problem).species.front();
  }

  /// How far the scheme for the moments N M and the relaxation matrix S is from the problem's own.
  double change_with(const Matrix& n, const Matrix& s) {
    model::Problem changed = problem;
    model::Collision& collision =
        changed.flow ? static_cast<model::Collision&>(*changed.flow) : *changed.scalar;
    collision.moment_matrix = n.lazyProduct(species.lattice.to_moments);
    collision.relaxation_matrix = s;
    return distance(scheme_of(problem), scheme_of(changed));
  }

  /// Random entries below the diagonal, in the rows that are not conserved.
  Matrix lower_triangular() {
    Matrix n = identity;
    for (int i = species.conserved; i < 9; ++i) {
      for (int j = 0; j <= i; ++j) n(i, j) += random.between(-0.5, 0.5);
    }
    return n;
  }

  Matrix with_other_conserved_columns(Matrix s) {
    for (int k = 0; k < 9 * species.conserved; ++k) s(k % 9, k / 9) = random.between(0, 2);
    return s;
  }

  const Matrix identity = Matrix::Identity(9, 9);
  Random random{8};
  model::Problem problem;
  model::Species species;
};

TEST_P(AnalysisInvariance, ConservedColumnsOfSDoNotMatter) {
  EXPECT_LT(change_with(identity, with_other_conserved_columns(*species.relaxation)), 1e-12);
}

TEST_P(AnalysisInvariance, NorDoesALowerTriangularChangeOfMoments) {
  const Matrix n = lower_triangular();
  const Matrix s = n.lazyProduct(species.relaxation->lazyProduct(model::inverse(n)));
  EXPECT_LT(change_with(n, s), 1e-12);
  EXPECT_LT(change_with(n, with_other_conserved_columns(s)), 1e-12);
  EXPECT_GT(change_with(n, *species.relaxation), 1e-6);
}

INSTANTIATE_TEST_SUITE_P(Analysis, AnalysisInvariance, testing::Values("scalar", "flow"));

}  // namespace
}  // namespace gpmrt::test
