import { whySuspect } from "../../provider/formats/secrets.js";

test.each([
  "${SECURITY_PASSWORD}",
  "${password:-changeme}",
  "${var.admin_password}",
  "${env:PASSWORD}",
  "${A}${B}",
  '"${PASSWORD}"',
  " ${PASSWORD} ",
  "$SECURITY_PASSWORD",
  "$$PASSWORD",
  "$admin_pw",
  "$adminPassword",
  "$arraypass",
  "$securityPass",
  "%ArrayPw%",
  "$env:Password",
  "$(SecurityPassword)",
  "$(cat /run/secret)",
  "$(<secret.txt)",
  "`cat secret.txt`",
  "$[variables.password]",
  "%SECURITY_PASSWORD%",
  "%env.password%",
  "!SECURITY_PASSWORD!",
  "%(password)s",
  "#{Password}#",
  "${{ secrets.PASSWORD }}",
  "{{ vault_password }}",
  "{{ .Values.password | quote }}",
  "{{password}}",
  "{{resolve:ssm-secure:password}}",
  "<%= @password %>",
  "((array.password))",
  "<< parameters.password >>",
  "__SECURITY_PASSWORD__",
  "@PASSWORD@",
  "{PASSWORD}",
  "<password>",
  "{ env: PASSWORD }",
  "{ secret: arrays/lab }",
  "op://vault/array/password",
])("%j is a variable that was not expanded", (password) => {
  expect(whySuspect(password)).toContain("not expanded");
});

test.each([
  "$ANSIBLE_VAULT;1.1;AES256\n6231336539",
  "ENC[AES256_GCM,data:3q2+7w==,type:str]",
  '{"data":"ENC[AES256_GCM,data:3q2+7w==]"}',
  "-----BEGIN PGP MESSAGE-----\nhQEMA",
  "age-encryption.org/v1\n-> X25519",
  "vault:v1:8SDd3WHDOjf7",
  "U2FsdGVkX1+abcdef",
  "ENC(abcdef==)",
  "encrypted:BE9Yabcdef==",
])("%j is still encrypted", (password) => {
  expect(whySuspect(password)).toContain("still encrypted");
});

test.each([
  "a long password\n",
  "a long password\r",
  "two\nlines",
  "********",
  "[secret]",
  "(on the array)",
  "[object Object]",
  "null",
  "         ",
])("%j is suspect", (password) => {
  expect(whySuspect(password)).toBeDefined();
});

test.each([
  "pa$$w0rd{x}%",
  "$ecretPassw0rd!",
  "$uper$ecret99",
  "$tr0ngEnough",
  "100%sure%of-it",
  "%50off-today%",
  "%Winter2030%",
  "{braces}in-it",
  "{Kq8-zP3wLx}",
  "${7x}!Qp2-long",
  "pre${fix}-is-fine",
  "${a}b{c}",
  "$(9!x)kk(z)",
  "!Winter2030!",
  "{{9}}curly",
  "<Kq8zP3wLx>",
  "ends with a space ",
  "Zürich & Genève £",
  "",
])("%j is a real password", (password) => {
  expect(whySuspect(password)).toBeUndefined();
});
