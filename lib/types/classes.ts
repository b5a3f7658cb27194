/**
 * The classes that types in lower layers have to name, as `options.group` names `Group`. Each class adds itself
 * here from its own file, so that no import has to point upward.
 */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to.
export interface Classes {}
