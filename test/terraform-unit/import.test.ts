import { tell } from "../../provider/terraform/messages.js";

test("a change to an imported server, whose bind password is null, gets advice for Terraform", () => {
  const told = [];
  const refusal =
    "The array needs the bind password with every change to a server, and this one is to be left alone. Declare the right password, and take it out of ignoreChanges for one `pulumi up`.";
  tell({ report: ({ summary }) => told.push(summary) }, "error", refusal);
  expect(told).toEqual(["The array needs the bind password with every change to a server. Set `bind.password`."]);
});
