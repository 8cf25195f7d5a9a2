#pragma once

#include "analysis/offsets.hpp"

namespace gpmrt::analysis {

/// The share of the particle speed that the fastest speed may take.
inline constexpr double flow_speed_share = 0.07;
inline constexpr double scalar_speed_share = 0.2;
/// The change of density that the pressure may bring.
inline constexpr double density_share = 0.01;
/// The limit on dt |dR/dphi|, and on the data's relative change in one step.
inline constexpr double change_per_step = 0.05;

/// The step that transport and the data alone would need.
double step_without_reactions(const model::Problem& problem, Survey survey);

/// For a message: "scalar", "scalar salt" or "flow".
std::string title_of(const std::string& equation);

/// `choose_time_step`, with the limit that decides it.
Pick pick_time_step(const model::Problem& problem, const Survey& survey);

}  // namespace gpmrt::analysis
