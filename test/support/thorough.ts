/** Set in CI, where no suite may lack its tool, and the slow tests and every generated case are run. */
export const isThorough = Boolean(process.env.WINDROW_REQUIRE_TOOLS);
