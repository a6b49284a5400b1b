export { check, type Checked } from "./check.js";
export { diff } from "./diff.js";
export { refresh } from "./refresh.js";
export { remove } from "./remove.js";
export { write, type Written } from "./write.js";
