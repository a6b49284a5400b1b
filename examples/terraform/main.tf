# Manages the arrays of `santricity-access sim --arrays 2 --write sim.yaml`. docs/terraform.md has the steps.
terraform {
  required_version = ">= 1.11"
  required_providers {
    eseries = { source = "terraform.local/santricity-access/eseries" }
  }
}

# An ephemeral variable is kept out of saved plans.
variable "bind_password" {
  type      = string
  ephemeral = true
}

locals {
  arrays = yamldecode(file("sim.yaml")).arrays
  base   = "DC=corp,DC=example,DC=com"
}

# Keys are in snake case here, such as `where_supported`. Terraform drops a nested key that it does not know, without a word.
provider "eseries" {
  arrays = local.arrays
}

resource "eseries_access" "fleet" {
  for_each = toset(keys(local.arrays))
  array    = each.key

  password_policy = { minimum_length = 15 }
  login_banner    = { text = "Authorized use only." }
  syslog_targets  = [{ address = "siem.example.com", port = 514, protocol = "udp" }]

  directory_servers = {
    corp = {
      url         = "ldap://directory.sim.test:389"
      domains     = ["corp.example.com"]
      bind        = { user = "CN=array-bind,OU=Service,${local.base}", password = var.bind_password }
      search_base = local.base
      role_mappings = [
        { group = "CN=Security Admins,OU=Groups,${local.base}", roles = ["security.admin", "storage.monitor"] },
        { group_pattern = "CN=ops-.*", roles = ["storage.monitor"] },
      ]
    }
  }
}
