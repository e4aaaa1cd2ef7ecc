# kubectl create secret generic genlock --from-literal=SHARD_TOKEN="$(genlock new-token)"
# kubectl apply -k docker/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [head.yaml, shards.yaml]
images:
  - { name: genlock, newName: registry.example/genlock, newTag: 0.1.0 }
configMapGenerator:
  - name: genlock
    files: [config/head.yaml, config/genlock-shard-0.yaml, config/genlock-shard-1.yaml]
generatorOptions:
  # The name stays the same, so an edit is reloaded and no pod restarts.
  disableNameSuffixHash: true
