/** Defined only in the test build, in which a scheduler takes control before every atomic operation. */
declare const SCHEDULED: bool;
