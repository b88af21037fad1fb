# Teaches Argo CD the health of a PyFlinkJob:
#   kubectl patch configmap argocd-cm --namespace argocd --patch-file examples/gitops/argocd.yaml
data:
  resource.customizations.health.pyflink.dev_PyFlinkJob: |
    local status = obj.status or {}
    if status.observedGeneration ~= obj.metadata.generation then
      return { status = "Progressing", message = "The operator has not seen this spec yet." }
    end
    local conditions = {}
    for _, condition in ipairs(status.conditions or {}) do
      conditions[condition.type] = condition
    end
    local ready = conditions.Ready or {}
    local health = "Progressing"
    if conditions.Stalled and conditions.Stalled.status == "True" then
      health = "Degraded"
    elseif ready.status == "True" then
      health = status.phase == "Suspended" and "Suspended" or "Healthy"
    end
    return { status = health, message = ready.message }
