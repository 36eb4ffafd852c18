// What the caveats and the verdicts mean, in a few words and in more.

export const CAVEATS = {
  few_picks: ["Few picks", "too few picks to check one another"],
  wide_gap: ["Wide gap", "its stations all lie to one side"],
  large_error: ["Large error", "a large location error"],
  at_limit: ["At the limit", "at the edge of the searched volume"],
  at_ceiling: ["At the surface", "its depth is held at the ground's surface"],
  amid_noise: ["Amid noise", "it may be a chance meeting of stray picks, as in a thunderstorm"],
  maybe_distant: ["Maybe distant", "a wave from far away fits its picks nearly as well"],
};

export const VERDICTS = {
  earthquake: ["Earthquake", "The operator has confirmed that this was an earthquake."],
  explosion: ["Explosion", "The operator has marked this as an explosion."],
  other: ["Other", "The operator has marked this as real, but neither an earthquake nor an explosion."],
  false: ["False", "The operator has marked this as false, so it is withdrawn."],
};

export const doubts = ({ caveats }) => `Poorly located: ${caveats.map((name) => CAVEATS[name]?.[1] ?? name).join("; ")}.`;
