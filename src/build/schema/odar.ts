export const odarSettings = {};
